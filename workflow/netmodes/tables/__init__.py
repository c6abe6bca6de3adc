"""The rows of the tables that stand beside the netCDF files."""
