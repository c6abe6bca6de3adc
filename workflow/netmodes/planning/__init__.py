"""The base classes with which an analysis declares its files, sizes and checks."""
