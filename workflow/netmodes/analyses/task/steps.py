"""One subject's tensors: of a condition, or of a contrast's two."""

import zlib
from collections.abc import Sequence

import numpy as np
import xarray as xr

from netmodes.analyses.task.settings import Connectivity
from netmodes.connectivity.trials import trial_connectivity
from netmodes.errors import InputError
from netmodes.shared_stages.amounts import trial_counts
from netmodes.shared_stages.trials import mark_tested, wavelet_arguments


def trial_count(
    settings: Connectivity, conditions: Sequence[str], everyone: Sequence[str]
) -> int | None:
    """How many trials to draw, or None for all. `everyone` lists the files of series to equal."""
    if settings.n_trials == "all":
        return None
    if settings.n_trials != "equal":
        return settings.n_trials
    return int(trial_counts(everyone, conditions).min())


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


def used_trials(
    series: xr.Dataset,
    subject: xr.Dataset,
    conditions: Sequence[str],
    settings: Connectivity,
    seed: int,
) -> list[np.ndarray]:
    """Return the trials behind a tensor again. `subject` has its label and its ``n_trials``."""
    label, count = str(subject["subject"].item()), int(subject["n_trials"])
    trials = chosen_trials(series, conditions, count, seed, label)
    return [own - own.mean(axis=0) for own in trials] if settings.subtract_evoked else trials


def tensor_samples(series: xr.Dataset, settings: Connectivity) -> np.ndarray:
    """Return the trials' sample at each of the tensor's times."""
    return np.flatnonzero(series["in_epoch"].values)[:: settings.decim]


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
