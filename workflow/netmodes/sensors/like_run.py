"""Take other values through the projections and the ICA that cleaned a run."""

from collections.abc import Iterable
from typing import Any

import mne
import numpy as np


def cleaned_like_run(values: np.ndarray, info: mne.Info, unmixings: Iterable[Any]) -> np.ndarray:
    """Return the (channel, sample) `values` as cleaning would leave them, but for a constant.

    `info` is the cleaned run's, with just these channels. `unmixings` are its fitted ICAs.
    """
    like_run = mne.io.RawArray(values, info.copy())
    for projection in like_run.info["projs"]:
        projection["active"] = False  # they were applied to the run, but not yet to this
    like_run.apply_proj()
    for ica in unmixings:
        if ica.exclude and set(ica.ch_names) <= set(info.ch_names):
            ica.apply(like_run)
    return like_run._data
