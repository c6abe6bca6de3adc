"""The onsets in ``events.tsv``, held against its samples and set on the recording's own time."""

import logging
from collections.abc import Mapping

import numpy as np

from netmodes.study.dictionaries import Entry
from netmodes.study.edf import EdfFile
from netmodes.study.formats import Data
from netmodes.study.tables import Table, as_number

log = logging.getLogger(__name__)

#: Onsets and samples agree within this many samples, whether those count from 0 or from 1.
SAME = 1.6


def in_seconds(events: Table, entries: Mapping[str, Entry], raw: Data) -> Table:
    """Return `events` with its times converted from the ``Units`` that ``events.json`` gives.

    BIDS asks for seconds, and dictionaries are often copied from other studies. So another unit is
    believed only if most onsets would lie beyond the recording's end as seconds.
    """
    sfreq = raw.info["sfreq"]
    known = {"ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3, "sample": 1 / sfreq}
    stated = {name: entries.get(name, Entry()).units.casefold() for name in ("onset", "duration")}
    scales = {name: known.get(unit) or known.get(unit[:-1]) for name, unit in stated.items()}
    if not scales["onset"] or not len(events):
        return events
    if np.mean(events.numbers("onset") > raw.n_times / sfreq) <= 0.5:
        log.warning(
            "%s gives the onsets' unit as %s, but they fit the recording as seconds, and are read "
            "so. Correct the unit, or the onsets.",
            *(entries["onset"].source, stated["onset"]),
        )
        return events
    for name, scale in scales.items():
        scale = scale if stated[name] else scales["onset"]
        if scale and name in events:
            _replace(events, name, events.numbers(name) * scale)
    return events


def _replace(events: Table, column: str, seconds: np.ndarray) -> None:
    events.columns[column] = ["n/a" if np.isnan(t) else repr(t) for t in seconds.tolist()]


def true_onsets(events: Table, raw: Data, edf: EdfFile | None) -> Table:
    """`events`, with each onset in seconds along the stored samples."""
    listed = onsets = events.numbers("onset")
    if "sample" in events:
        onsets = _against_samples(events, onsets, raw)
    if edf and edf.has_gaps:
        onsets = edf.stored_time(onsets)
    if not np.array_equal(onsets, listed, equal_nan=True):
        _replace(events, "onset", onsets)
    return events


def _against_samples(events: Table, onsets: np.ndarray, raw: Data) -> np.ndarray:
    """The samples' times where the onsets are only those rounded. Otherwise BIDS' onsets hold."""
    samples, sfreq = np.array([as_number(cell) for cell in events["sample"]]), raw.info["sfreq"]
    both = np.isfinite(samples + onsets)
    if not both.any():
        return onsets
    # A FIF file's samples may count from the start of acquisition, before its first one.
    readings = [(samples - first) / sfreq for first in (0, raw.first_samp)]
    times = min(readings, key=lambda each: np.abs(each - onsets)[both].max())
    worst = np.abs(times - onsets)[both].max()
    if worst <= SAME / sfreq:
        return onsets
    precision = _precision(onsets[both])
    if worst <= precision and np.ptp((times - onsets)[both]) <= precision + 1 / sfreq:
        log.warning(
            "%s: the onsets are rounded to %g s, so the column sample is used instead.",
            events.source,
            precision,
        )
        return np.where(both, times, onsets)
    log.warning(
        "%s: onset and sample disagree by up to %.3g s at %g Hz. The onsets are used: correct "
        "them if the samples are right.",
        events.source,
        worst,
        sfreq,
    )
    return onsets


def _precision(onsets: np.ndarray) -> float:
    """The seconds to which all onsets are rounded, from 1 to 0.001; a nanosecond if to none."""
    for decimals in range(4):
        if np.allclose(onsets.round(decimals), onsets, rtol=0, atol=1e-9):
            return 10.0**-decimals
    return 10.0**-9
