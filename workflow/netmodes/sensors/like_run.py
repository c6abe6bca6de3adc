"""Take other values through the projections and the ICA that cleaned a run."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import mne
import numpy as np

from netmodes.study.run_record import RunRecord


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


def cleaned_gain(gain: np.ndarray, info: mne.Info, unmixings: Iterable[Any]) -> np.ndarray:
    """Return what cleaning leaves of each source's column in a (channel, source) `gain`."""
    # ICA adds a constant, which the first column shows.
    cleaned = cleaned_like_run(np.pad(gain, [(0, 0), (1, 0)]), info, unmixings)
    return cleaned[:, 1:] - cleaned[:, :1]


def read_unmixings(cleaned: Path, run: RunRecord) -> list[Any]:
    """Return the ICAs that were fitted to a `run`, from the folder of `cleaned` runs."""
    kinds = sorted({component["sensors"] for component in run["ica"] or ()})
    return [mne.preprocessing.read_ica(cleaned / f"{run['name']}_{kind}-ica.fif") for kind in kinds]
