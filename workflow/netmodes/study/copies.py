"""Find recordings and trials that are in a study twice, whatever their headers and formats."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netmodes.errors import leave_out, listing

log = logging.getLogger(__name__)

#: The seconds of each excerpt, the fewest that will do, and those skipped at a recording's ends.
SECONDS, FEWEST_SECONDS, MARGIN = 4, 2, 1
#: Excerpts are compared at this rate in Hz, which leaves out the line noise.
RATE = 80
#: Two excerpts are copies above this correlation. By chance its standard deviation is under 0.1.
SAME = 0.65
#: Fingerprints are stored as whole numbers, at this length.
SCALE = 1000


def fingerprint(values: np.ndarray, sfreq: float) -> list[int]:
    """Return what identifies an excerpt of shape (channel, sample), or zeros if nothing does.

    It is the whitened global field power of the signals' slopes. That ignores the channels' order,
    unit and reference, and depends little on the sampling rate, filters and rounding.
    """
    from scipy.stats import rankdata

    stored = np.zeros(SECONDS * RATE, int)
    slopes = np.nan_to_num(np.diff(values, append=values[:, -1:]), posinf=0, neginf=0)
    length = min(round(values.shape[1] / sfreq * RATE), len(stored))
    if length < FEWEST_SECONDS * RATE or np.mean(slopes.any(axis=0)) < 0.8:
        return stored.tolist()
    # Each channel counts alike, so that no noisy one hides the others.
    slow = np.fft.irfft(np.fft.rfft(slopes)[:, : length // 2], length)
    slow /= np.maximum(slow.std(axis=1, keepdims=True), 1e-300)
    # Ranks and whitening keep a pulse or a rhythm that two recordings share from counting.
    spectrum = np.fft.rfft(rankdata(slow.std(axis=0)) - (length + 1) / 2)
    white = np.fft.irfft(spectrum / np.maximum(np.abs(spectrum), 1e-6), length)
    stored[:length] = np.round(SCALE * white / max(float(np.linalg.norm(white)), 1e-6))
    return stored.tolist()


def fingerprints(data: Any, picks: Sequence[int]) -> list[list[int]]:
    """Return those of a recording's start and of its end, so that a cropped copy shares one."""
    sfreq = data.info["sfreq"]
    length = round(SECONDS * sfreq)
    if hasattr(data, "events"):
        count = -(-length // len(data.times))
        ends = data[:count], data[-count:]
        excerpts = [np.hstack(each.get_data(picks, verbose="error"))[:, :length] for each in ends]
    else:
        margin = min(round(MARGIN * sfreq), max(data.n_times - length, 0))
        starts = margin, max(data.n_times - margin - length, 0)
        excerpts = [data.get_data(picks, at, at + length, verbose="error") for at in starts]
    return [fingerprint(each, sfreq) for each in excerpts]


def warn_of_copies(prints: Mapping[str, Sequence[Sequence[int]]]) -> None:
    """Warn of each set of recordings whose `fingerprints` show the same signals."""
    names = [name for name, own in prints.items() for _ in own]
    rows = np.array([each for own in prints.values() for each in own], np.float32) / SCALE
    copies: dict[str, list[str]] = {}
    original: dict[str, str] = {}
    for place, name in enumerate(names):
        matches = [names[i] for i in np.flatnonzero(rows[:place] @ rows[place] > SAME)]
        if name not in original and (earlier := [each for each in matches if each != name]):
            original[name] = original.get(earlier[0], earlier[0])
            copies.setdefault(original[name], []).append(name)
    for first, others in copies.items():
        log.warning(
            "The signals of %s are a copy of those of %s, and would count twice. Restore the right "
            "data, or %s.",
            *(listing(others), first, leave_out(*others)),
        )


def warn_of_repeated_trials(epochs: Any, picks: Sequence[int], source: object) -> None:
    """Warn if a file of epochs holds a trial twice, as when one run was joined to itself."""
    some = picks[:: -(-len(picks) // 4)]
    trials = [each for each in epochs.get_data(some, verbose="error") if np.nanstd(each, 1).any()]
    if n_repeated := len(trials) - len({each.tobytes() for each in trials}):
        log.warning(
            "%s: %d of its %d trials are copies of others, and count twice. Remove them from it.",
            *(source, n_repeated, len(trials)),
        )
