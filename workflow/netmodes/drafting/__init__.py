"""Draft a config from the contents of a folder, for ``netmodes init``."""
