"""Tell whether the EEG signals are under the right electrodes' names at all."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import mne
import numpy as np

from netmodes.sensors.neighbours import Array

#: The numbers of channels that one cable or connector carries, and the most cables of a cap.
CABLE_SIZES, MOST_CABLES = (8, 16, 32, 64), 8
#: Another order is the right one if it leaves at most this share of the errors of prediction.
BETTER = 0.8
#: The order is arbitrary if it leaves more than this share of the errors of random orders.
ARBITRARY, N_RANDOM = 0.9, 20
#: Only signals that correlate this much with their most similar one tell anything of their order.
SHARED = 0.6


def wiring_fault(array: Array, info: mne.Info) -> str:
    """Return a clause on why the channels' order cannot be right, or an empty text.

    `info` has the run's channels in the amplifier's order, with those that are not in the `array`.
    """
    sizes = np.sqrt(np.maximum(np.diag(array.typical), 1e-300))
    correlations = array.typical / np.outer(sizes, sizes) - np.eye(len(sizes))
    if np.median(correlations.max(axis=1)) < SHARED:
        return ""
    as_named = _error(array, array.places)

    # An EOG channel takes up an input, but a signal that moves to it has no position.
    inputs = [each for each in info["chs"] if each["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V]
    is_eeg = np.array([each["kind"] == mne.io.constants.FIFF.FIFFV_EEG_CH for each in inputs])
    places = np.where(is_eeg[:, None], [each["loc"] for each in inputs], np.nan)
    names = [each["ch_name"] for each in inputs]
    rows = [names.index(name) for name in array.names]
    errors = {text: _error(array, places[order[rows]]) for text, order in _exchanges(names)}
    if errors and min(errors.values()) < BETTER * as_named:
        return f"they fit far better with {min(errors, key=errors.__getitem__)} exchanged"

    rng = np.random.default_rng(0)
    by_chance = [_error(array, rng.permutation(array.places)) for _ in range(N_RANDOM)]
    if as_named > ARBITRARY * np.median(by_chance):
        return "neighbours are no more alike than distant channels"
    return ""


def _error(array: Array, places: np.ndarray) -> float:
    """Return the geometric mean of the errors of prediction, with the signals at these `places`."""
    rows = np.flatnonzero(np.isfinite(places[:, 0]))
    precision = replace(array, places=places[rows]).precision
    variances = (precision @ array.typical[np.ix_(rows, rows)] * precision).sum(axis=1)
    return float(np.exp(np.log(np.abs(variances) / np.diag(precision) + 1e-300).mean() / 2))


def _exchanges(names: list[str]) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each order in which two whole cables have changed places, with its description."""
    for size in CABLE_SIZES:
        starts = range(0, len(names) - size + 1, size)
        for first, second in combinations(starts, 2) if len(starts) <= MOST_CABLES else ():
            one, other = slice(first, first + size), slice(second, second + size)
            order = np.arange(len(names))
            order[one], order[other] = order[other].copy(), order[one].copy()
            cables = (f"{names[each][0]} to {names[each][-1]}" for each in (one, other))
            yield " and ".join(cables), order
