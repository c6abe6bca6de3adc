"""Notice unequal numbers of trials in a tensor that no longer says how many there were.

`xarray.concat` keeps only the first tensor's attribute ``n_trials``. The noise floor still tells.
"""

import numpy as np
import xarray as xr

from netmodes.errors import InputError
from netmodes.networks.linear_model import Comparison
from netmodes.networks.smoothing import subject_pieces
from netmodes.statistics.trial_counts import UNBIASED

#: Floors that differ by this share are those of 40 trials and of 34.
MOST_DIFFERENCE = 0.08


def require_equal_floors(tensor: xr.DataArray, comparison: Comparison) -> None:
    """Refuse a comparison of trials in which even the least coupled edges differ throughout."""
    has_lost_counts = "n_trials" in tensor.attrs and "n_trials" not in tensor.coords
    is_time_locked = not (comparison.design.is_contrast or comparison.between)
    if is_time_locked or not has_lost_counts or tensor.attrs.get("metric") in UNBIASED:
        return
    floors = np.array([_log_floor(tensor, subject) for subject in range(len(tensor))])
    by_freq = comparison.within(floors)
    # A network has only some of the frequencies, while the number of trials moves them all.
    estimates = np.array([comparison.estimate(each) for each in by_freq.T])
    difference, low, high = np.median(estimates, axis=0)
    if abs(difference) > MOST_DIFFERENCE and low * high > 0:
        raise InputError(
            f"The noise floors that are compared differ by {np.expm1(abs(difference)):.0%}, as "
            "they do with unequal numbers of trials, and that would pass for a network. Compute "
            "the tensors from equally many trials. If you have, say so with "
            "tensor.assign_coords(n_trials=...)."
        )


def _log_floor(tensor: xr.DataArray, subject: int) -> np.ndarray:
    """Return the log of the edges' lower quartile, as ([condition,] freq), summed over time."""
    total = sum(values.sum(axis=-3) for _, values in subject_pieces(tensor, subject))
    return np.log(np.maximum(np.quantile(total, 0.25, axis=-1), 1e-30))
