"""Signs that a component of a model is not a network."""

import numpy as np
import xarray as xr

from netmodes.arrays import flatness

FLAT = 0.9
#: Two components with a congruence below this mostly undo each other.
CANCELLING = -0.8
#: The least agreement between random starts, and the most of a component that one subject may be.
STABLE, DOMINANT = 0.9, 0.5


def diagnose(model: xr.Dataset) -> dict[str, xr.Variable]:
    """Every reason for doubt, each (component,), as ``stats.nc`` holds them.

    ``dominant_subject`` is empty and ``cancels`` is −1 where there is no such doubt. A model
    without time courses has neither.
    """
    flags = {
        "noise_floor": floor_flags(model),
        "unstable": xr.Variable("component", model["stability"].values < STABLE),
    }
    if "temporal" not in model:
        return flags
    others = [dim for dim in model["temporal"].dims if dim != "component"]
    power = (model["temporal"] ** 2).groupby("subject").mean(others)
    share = power / np.maximum(power.sum("subject"), 1e-30)
    dominates = (share.max("subject") > DOMINANT) & (share.sizes["subject"] > 2)
    leader = share["subject"].values[share.argmax("subject").values].astype(str)
    likeness = congruences(model)
    cancels = np.where(likeness.min(axis=1) < CANCELLING, likeness.argmin(axis=1), -1)
    return flags | {
        "dominant_subject": xr.Variable("component", np.where(dominates, leader, "")),
        "dominant_share": share.max("subject").variable,
        "cancels": xr.Variable("component", cancels),
    }


def is_floor(component: xr.Dataset) -> bool:
    """Everywhere, and either at every frequency or, as 1/f amplitude is, at every time."""
    course = "group_course" if "group_course" in component else "temporal"
    others = [flatness(component[mode]) for mode in ("spectral", course) if mode in component]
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
