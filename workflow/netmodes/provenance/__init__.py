"""How each output was made: from which settings, files, code and versions."""
