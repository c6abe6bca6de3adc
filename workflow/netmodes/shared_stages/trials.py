"""A subject's trials, as ``parcels.nc`` holds them with their margins, on the way to wavelets."""

from typing import Any

import numpy as np
import xarray as xr

from netmodes.config.bands import Morlet
from netmodes.edges import NEAR_END

#: The share of the longest wavelet's reach, 5σ, that is not tested at the data's ends.
UNTESTED_REACH = NEAR_END / 5


def epoch_crop(series: xr.Dataset) -> slice:
    """Return the samples of the epoch itself, without the margins."""
    inside = np.flatnonzero(series["in_epoch"].values)
    return slice(inside[0], inside[-1] + 1)


def wavelet_arguments(series: xr.Dataset, settings: Morlet) -> dict[str, Any]:
    """Return what the trial transforms need to know about a file of series with margins."""
    return {
        "sfreq": float(series["sfreq"]),
        "freqs": settings.freqs,
        "n_cycles": settings.n_cycles,
        "tmin": float(series["time"][0]),
        "crop": epoch_crop(series),
        "names": series["node"].values,
    }


def mark_tested(tensor: xr.DataArray, series: xr.Dataset, settings: Morlet) -> xr.DataArray:
    """Add ``tested(time)``, which is false where a short margin would fake a modulation."""
    times = tensor["time"].values
    room = np.minimum(times - float(series["time"][0]), float(series["time"][-1]) - times)
    return tensor.assign_coords(tested=("time", room >= UNTESTED_REACH * settings.reach))
