"""The band that a spectrum covers, and whether its peak lies within the frequencies at hand."""

from typing import NamedTuple

import numpy as np

#: A spectrum that keeps this share of its peak up to its last frequency may peak anywhere there.
NEARLY_PEAK = 0.9


class HalfPeakBand(NamedTuple):
    """The lowest and the highest frequency with half of the peak, in Hz."""

    start: float
    stop: float
    at_border: bool


def band_of(spectrum: np.ndarray, freqs: np.ndarray) -> HalfPeakBand:
    """Return the band of a nonnegative `spectrum`.

    A brief burst covers many frequencies, and the background weakens towards the higher ones. So
    its coupling can rise up to the last frequency, wherever the burst itself is centred.
    """
    peak = spectrum.max()
    within = freqs[spectrum >= peak / 2]
    at_border = len(freqs) > 1 and max(spectrum[0], spectrum[-1]) >= NEARLY_PEAK * peak
    return HalfPeakBand(float(within[0]), float(within[-1]), bool(at_border))
