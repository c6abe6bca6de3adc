"""Check a study before it runs, and summarise it for ``netmodes check``."""
