"""Wavelets far below Nyquist need only every second tap, or fewer, of a low-passed signal.

Leaving taps out gives a wavelet's passband images at higher frequencies. One low-pass of the
signal, which all wavelets share, removes what those would let in.
"""

import math
from dataclasses import dataclass

import numpy as np

#: How far a wavelet's gain may be off at any frequency, as a share of its peak gain. That is about
#: what its cut at 5σ lets in.
TOLERANCE = 1e-6
#: The low-pass is a sinc with this many zeros to either side, under a Kaiser window of 135 dB.
SINC_ZEROS, KAISER_BETA = 32, 14
#: The low-pass grows with the stride, and beyond this would cost more than it saves.
LARGEST_STRIDE = 4
#: It also would if fewer wavelets than this shared it, as when one network is measured.
FEWEST_WAVELETS = 16


@dataclass
class Strided:
    """From their centres outwards: a `lowpass` (lag), then `halves` (freq, lag / stride)."""

    stride: int
    lowpass: np.ndarray
    halves: np.ndarray
    #: How many of each row of `halves` are not zero.
    taps: np.ndarray


def strided(halves: np.ndarray, taps: np.ndarray) -> Strided:
    """With the largest stride that keeps every wavelet within the `TOLERANCE`, which may be 1."""
    largest = LARGEST_STRIDE if len(halves) >= FEWEST_WAVELETS else 1
    for stride in range(largest, 1, -1):
        candidate = _with_stride(halves, taps, stride)
        if _error(candidate, halves) <= TOLERANCE:
            return candidate
    return Strided(1, np.ones(1), halves, taps)


def _gain(halves: np.ndarray, n_points: int) -> np.ndarray:
    """At `n_points` frequencies. It is real, since a filter's other half is the conjugate."""
    return np.fft.hfft(halves, n_points)


def _with_stride(halves: np.ndarray, taps: np.ndarray, stride: int) -> Strided:
    reach = SINC_ZEROS * stride
    window = np.kaiser(2 * reach + 1, KAISER_BETA)[reach:]
    lowpass = window * np.sinc(np.arange(reach + 1) / stride) / stride
    # Low-passing the wavelets too keeps the steps at their ends from aliasing to the low
    # frequencies, where brains are loudest. It spreads those steps, hence one more tap.
    n_points = 4 * (halves.shape[1] + reach)
    smoothed = np.fft.ihfft(_gain(halves, n_points) * _gain(lowpass, n_points))
    n_kept = np.array([math.ceil(count / stride) + 1 for count in taps])
    lags = np.arange(n_kept.max())
    fewer = stride * smoothed[:, lags * stride] * (lags < n_kept[:, None])
    return Strided(stride, lowpass, fewer, n_kept)


def _error(candidate: Strided, halves: np.ndarray) -> float:
    """The largest difference in gain, as a share of that wavelet's peak."""
    per_image = 4 * (candidate.halves.shape[1] + SINC_ZEROS)
    n_points = per_image * candidate.stride
    with_images = np.tile(_gain(candidate.halves, per_image), candidate.stride)
    given, wanted = with_images * _gain(candidate.lowpass, n_points), _gain(halves, n_points)
    return float(np.max(np.abs(given - wanted).max(axis=1) / np.abs(wanted).max(axis=1)))
