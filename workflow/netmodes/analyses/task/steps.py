"""One subject's tensors: of a condition, of a contrast's conditions, or along a regressor."""

import zlib
from collections.abc import Sequence

import numpy as np
import xarray as xr

from netmodes.analyses.task.settings import Connectivity
from netmodes.connectivity.jackknife import fitted_connectivity
from netmodes.connectivity.trials import trial_connectivity
from netmodes.errors import InputError, leave_out
from netmodes.networks.design import Design
from netmodes.shared_stages.amounts import trial_counts
from netmodes.shared_stages.trials import (
    mark_tested,
    regressor_values,
    usable_trials,
    wavelet_arguments,
)
from netmodes.statistics.regressor import slope_weights


def trial_count(
    settings: Connectivity, conditions: Sequence[str], everyone: Sequence[str], regressor: str = ""
) -> int | None:
    """How many trials to draw, or None for all. `everyone` lists the files of series to equal."""
    if settings.n_trials == "all":
        return None
    if settings.n_trials != "equal":
        return settings.n_trials
    return int(trial_counts(everyone, conditions, regressor).min())


def draw_trials(
    series: xr.Dataset,
    condition: str,
    count: int | None,
    seed: int,
    subject: str,
    regressor: str = "",
) -> np.ndarray:
    """A condition's trials, or `count` of them drawn at random."""
    rows = usable_trials(series, condition, regressor)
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
    """(trial, node, sample) of one condition, or equally many of each of a contrast's."""
    members = series["member"].sel(condition=list(conditions)).values
    if len(conditions) > 1:
        if (is_shared := members.sum(axis=1) > 1).any():
            first, second, *_ = np.compress(members[is_shared.argmax()], conditions)
            raise InputError(
                f"sub-{subject}: {is_shared.sum()} trials are in both {first} and {second}. A "
                "contrast needs conditions that do not overlap: narrow their `where`."
            )
        count = count or int(members.sum(axis=0).min())
    rows = (draw_trials(series, condition, count, seed, subject) for condition in conditions)
    return [series["series"].values[each] for each in rows]


def weighted_trials(
    series: xr.Dataset, condition: str, regressor: str, count: int | None, seed: int, subject: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return a condition's trials that have a value of the `regressor`, and their slope weights."""
    rows = draw_trials(series, condition, count, seed, subject, regressor)
    values, runs = regressor_values(series, regressor)[rows], series["recording"].values[rows]
    try:
        return series["series"].values[rows], slope_weights(values, runs)
    except InputError as error:
        raise InputError(
            f"sub-{subject}, {regressor} in '{condition}': {error} Choose another column, or "
            f"{leave_out(f'sub-{subject}')}."
        ) from None


def used_trials(
    series: xr.Dataset,
    subject: xr.Dataset,
    conditions: Sequence[str],
    settings: Connectivity,
    seed: int,
) -> list[np.ndarray]:
    """Return the trials behind a tensor again. `subject` has its label and its ``n_trials``.

    Along a regressor, they are split into the halves with its higher and its lower values.
    """
    label, count = str(subject["subject"].item()), int(subject["n_trials"])
    if regressor := Design.of(subject).regressor:
        every, weights = weighted_trials(series, conditions[0], regressor, count, seed, label)
        order, half = np.argsort(-weights, kind="stable"), len(weights) // 2
        trials = [every[np.sort(own)] for own in (order[:half], order[-half:])]
    else:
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
    regressor: str = "",
) -> xr.DataArray:
    """Return one condition's tensor, or a contrast's from equally many trials of each condition."""
    if regressor:
        trials, weights = weighted_trials(series, conditions[0], regressor, count, seed, subject)
        if settings.subtract_evoked:
            trials = trials - trials.mean(axis=0)
        wavelets = wavelet_arguments(series, settings) | {"decim": settings.decim}
        tensor = mark_tested(fitted_connectivity(trials, weights, **wavelets), series, settings)
        return tensor.assign_coords(n_trials=len(trials)).assign_attrs(regressor=regressor)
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
