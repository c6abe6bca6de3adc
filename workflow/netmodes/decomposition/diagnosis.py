"""Signs that a component of a model is not a network."""

import numpy as np
import xarray as xr

from netmodes.arrays import flatness

FLAT = 0.9
#: Two components with a congruence below this mostly undo each other.
CANCELLING = -0.8


def is_floor(component: xr.Dataset) -> bool:
    """Everywhere, and either at every frequency or, as 1/f amplitude is, at every time."""
    others = [flatness(component[mode]) for mode in ("spectral", "temporal") if mode in component]
    return flatness(component["spatial"]) > FLAT and max(others) > FLAT


def floor_flags(model: xr.Dataset) -> xr.Variable:
    """(component,): which are the noise floor."""
    flags = [is_floor(model.isel(component=each)) for each in range(model.sizes["component"])]
    return xr.Variable("component", flags)


def congruences(model: xr.Dataset) -> np.ndarray:
    """(component, component): the product of the cosines of their three modes."""
    count = model.sizes["component"]
    modes = (model[mode].values.reshape(-1, count) for mode in ("temporal", "spectral", "spatial"))
    return np.prod([mode.T @ mode for mode in modes], axis=0)
