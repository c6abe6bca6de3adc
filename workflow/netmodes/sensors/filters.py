"""Band-pass and notch filters."""

from collections.abc import Sequence

import mne

from netmodes.config.stages import Preprocess
from netmodes.sensors.mains import NOTCH_WIDTH, subtract_lines
from netmodes.study.formats import Data, is_epoched


def passband(info: mne.Info) -> tuple[float, float]:
    """The edges in Hz between which the data has already been filtered."""
    return info["highpass"], info["lowpass"]


def filter_data(data: Data, settings: Preprocess, mains: Sequence[float] = ()) -> None:
    """Band-pass with zero phase and remove the `mains` lines, in place.

    Epochs skip an edge of the band at which they have been filtered already.
    """
    low, high = settings.l_freq, settings.h_freq
    if not is_epoched(data):
        filter_continuous(data, low, high, settings.notch, mains)
        return
    if mains:
        subtract_lines(data, list(mains))
    # An FIR high-pass at 1 Hz is longer than most trials.
    low = low if low and low > data.info["highpass"] else None
    high = high if high and high < data.info["lowpass"] else None
    for line in settings.notch:
        data.filter(line + 1, line - 1, picks="all", method="iir")
    if low or high:
        before = passband(data.info)
        data.filter(low, high, picks="all", method="iir")
        _record_band(data.info, before, low, high)


def filter_continuous(
    raw: Data,
    low: float | None,
    high: float | None,
    notch: list[float],
    mains: Sequence[float] = (),
) -> None:
    """MNE's filters stop at the seams, which `load_continuous` has marked."""
    before = passband(raw.info)
    # Unless it is told to use one job, MNE gathers the filtered channels in a second copy.
    in_place = {"picks": "all", "n_jobs": 1}
    if mains:
        raw.notch_filter(mains, notch_widths=NOTCH_WIDTH, **in_place)
    if notch:
        raw.notch_filter(notch, **in_place)
    if low or high:
        raw.filter(low, high, **in_place)
    _record_band(raw.info, before, low, high)


def _record_band(
    info: mne.Info, before: tuple[float, float], low: float | None, high: float | None
) -> None:
    with info._unlock():
        info["highpass"], info["lowpass"] = max(before[0], low or 0), min(before[1], high or 1e9)
