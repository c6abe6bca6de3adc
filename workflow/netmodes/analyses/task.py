"""Networks that a task modulates (Zhu et al. 2020): one subject's tensors."""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from netmodes.config.stages import Connectivity, Morlet
from netmodes.connectivity.trials import NEAR_END, trial_connectivity
from netmodes.errors import InputError

#: The share of the longest wavelet's reach, 5σ, that is not tested at the data's ends.
UNTESTED_REACH = NEAR_END / 5


def draw_trials(
    series: xr.Dataset, condition: str, count: int | None, seed: int, subject: str
) -> np.ndarray:
    """A condition's trials, or `count` of them drawn at random."""
    rows = np.flatnonzero(series["member"].sel(condition=condition).values)
    if count is None:
        return rows
    if count > len(rows):
        raise InputError(
            f"sub-{subject} has {len(rows)} trials of '{condition}', not {count}. Lower "
            "connectivity.n_trials, or set it to equal."
        )
    rng = np.random.default_rng([seed, zlib.crc32(f"{subject} {condition}".encode())])
    return np.sort(rng.choice(rows, count, replace=False))


def wavelet_arguments(series: xr.Dataset, settings: Morlet) -> dict[str, Any]:
    """What the trial transforms need to know about a file of series with margins."""
    inside = np.flatnonzero(series["in_epoch"].values)
    return {
        "sfreq": float(series["sfreq"]),
        "freqs": settings.freqs,
        "n_cycles": settings.n_cycles,
        "tmin": float(series["time"][0]),
        "crop": slice(inside[0], inside[-1] + 1),
        "names": series["node"].values,
    }


def mark_tested(tensor: xr.DataArray, series: xr.Dataset, settings: Morlet) -> xr.DataArray:
    """Add ``tested(time)``, which is false where a short margin would fake a modulation."""
    times = tensor["time"].values
    room = np.minimum(times - float(series["time"][0]), float(series["time"][-1]) - times)
    return tensor.assign_coords(tested=("time", room >= UNTESTED_REACH * settings.reach))


def chosen_trials(
    series: xr.Dataset, conditions: Sequence[str], count: int | None, seed: int, subject: str
) -> list[np.ndarray]:
    """(trial, node, sample) of one condition, or equally many of each of a contrast's two."""
    members = series["member"].sel(condition=list(conditions)).values
    if len(conditions) > 1:
        if shared := int(members.all(axis=1).sum()):
            raise InputError(
                f"sub-{subject}: {shared} trials are in both {' and '.join(conditions)}. A "
                "contrast needs conditions that do not overlap: narrow their `where`."
            )
        count = count or int(members.sum(axis=0).min())
    rows = (draw_trials(series, condition, count, seed, subject) for condition in conditions)
    return [series["series"].values[each] for each in rows]


def subject_tensor(
    series: xr.Dataset,
    conditions: Sequence[str],
    settings: Connectivity,
    count: int | None,
    seed: int,
    subject: str,
) -> xr.DataArray:
    """One condition's tensor, or a contrast's two from equally many trials."""
    tensors = []
    for trials in chosen_trials(series, conditions, count, seed, subject):
        tensor = trial_connectivity(
            trials,
            metric=settings.metric,
            decim=settings.decim,
            subtract_evoked=settings.subtract_evoked,
            **wavelet_arguments(series, settings),
        )
        tensors.append(mark_tested(tensor, series, settings).assign_coords(n_trials=len(trials)))
    if len(tensors) == 1:
        return tensors[0]
    return xr.concat(tensors, "condition", coords="minimal", compat="override").assign_coords(
        condition=list(conditions)
    )
