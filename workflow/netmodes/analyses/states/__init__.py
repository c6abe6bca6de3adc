"""Phase networks that differ between continuous conditions, or between subjects in those."""
