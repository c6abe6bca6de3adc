"""Hum from the mains. Its phase differs a little between sensors, which wPLI takes for coupling."""

import numpy as np

from netmodes.config.stages import Preprocess
from netmodes.sensors.spectra import mean_spectra, spread_segments
from netmodes.study.channels import signal_picks
from netmodes.study.formats import Data, is_epoched

USUAL = (50.0, 60.0)
#: A line is there if its power exceeds that beside it by the first factor in a tenth of the
#: channels, or by the second in any one.
STANDS_OUT = (3, 10)
#: MNE's low-pass lets some power through up to this multiple of its edge.
TRANSITION = 1.25
#: In Hz: wide enough for the mains' wander.
NOTCH_WIDTH = 1.0
SEGMENT_SECONDS, MOST_SEGMENTS = 4, 60


def mains_lines(data: Data, settings: Preprocess) -> list[float]:
    """The frequencies to remove: the mains and its harmonics, as far as the filters pass them."""
    if settings.mains == "keep":
        return []
    if settings.mains == "auto":
        found = {data.info["line_freq"], *_lines_in(data)} - {None, 0}
    else:
        found = {settings.mains}
    highest = data.info["sfreq"] / 2 - 2 * NOTCH_WIDTH
    if settings.h_freq and not is_epoched(data):  # the epochs' low-pass falls off more slowly
        highest = min(highest, TRANSITION * settings.h_freq)
    harmonics = [n * base for base in found for n in range(1, int(highest / base) + 1)]
    lines = {float(line) for line in harmonics if line < highest}
    return sorted(line for line in lines if all(abs(line - own) > 2 for own in settings.notch))


def _lines_in(data: Data) -> list[float]:
    """Those of the usual ones that stand out in its spectrum."""
    sfreq, picks = data.info["sfreq"], signal_picks(data.info)
    lines = [line for line in USUAL if line + 2 * NOTCH_WIDTH < sfreq / 2]
    if not (lines and picks):
        return []
    if is_epoched(data):
        segments = data._data[:MOST_SEGMENTS]
    else:
        length = min(round(SEGMENT_SECONDS * sfreq), data.n_times)
        count = min(MOST_SEGMENTS, data.n_times // length)
        segments = spread_segments(data._data, length, count)
    freqs, power = mean_spectra(segments, sfreq)
    return [line for line in lines if _stands_out(line, freqs, power[picks], len(segments))]


def _stands_out(line: float, freqs: np.ndarray, power: np.ndarray, n_segments: int) -> bool:
    distance, step = np.abs(freqs - line), freqs[1]
    at_line = power[:, distance <= max(0.25, step / 2)].mean(axis=1)
    # The higher side is the reference, so that the slope of a low-pass is no line.
    is_near = (distance > 2 * step) & (distance <= max(3, 5 * step))
    sides = [is_near & side for side in (freqs < line, freqs > line)]
    beside = np.max([power[:, side].mean(axis=1) for side in sides if side.any()], axis=0)
    chance = 1 + 3 / np.sqrt(n_segments)
    for_many, for_one = STANDS_OUT
    in_many = at_line > for_many * chance * beside
    in_one = at_line > for_one * chance * beside
    return bool(in_many.mean() > 0.1 or in_one.any())


def subtract_lines(epochs: Data, lines: list[float]) -> None:
    """Fit each line to each trial and subtract it. A notch would ring at every trial's ends."""
    times, values = epochs.times, epochs._data
    # Polynomials let the line's size and phase wander, and keep drift out of the fit.
    degree = 1 + int(NOTCH_WIDTH * np.ptp(times))
    slow = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(times)), degree)
    waves = [part(2 * np.pi * line * times) for line in lines for part in (np.cos, np.sin)]
    hum = np.hstack([wave[:, None] * slow for wave in waves])
    weights = np.linalg.pinv(np.hstack([hum, slow]))[: hum.shape[1]]
    for trial in values:
        trial -= trial @ weights.T @ hum.T
