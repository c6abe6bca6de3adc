"""The netCDF files of the results: how they are written, packed and opened."""

from netmodes.store.netcdf import load, main_variable, open_lazily, save, save_in_parts

__all__ = ["load", "main_variable", "open_lazily", "save", "save_in_parts"]
