"""Morlet wavelets, and their convolution at just the samples that are kept."""

import math
import threading
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from netmodes.compute.jit import inline, kernel
from netmodes.compute.simd import LANES, TILE, padded, splat
from netmodes.compute.tiles import add_scaled, aligned_zeros, load_row, multiply_tile, store_row
from netmodes.errors import InputError


class Wavelets:
    """MNE's zero-mean Morlet wavelets (±5σ), stored from their centres outwards.

    The real part is even and the imaginary part odd, so adding and subtracting the samples on
    either side of the centre first halves the multiplications.
    """

    def __init__(self, sfreq: float, freqs: ArrayLike | None, n_cycles: ArrayLike | None) -> None:
        if freqs is None or n_cycles is None:
            raise InputError("Give the wavelets' freqs and n_cycles: freqs=[8, 10], n_cycles=5.")
        self.freqs = np.atleast_1d(np.asarray(freqs, float))
        cycles = np.atleast_1d(np.asarray(n_cycles, float))
        if not (self.freqs.size and np.all((self.freqs > 0) & (self.freqs < sfreq / 2))):
            raise InputError(f"Frequencies must lie between 0 and Nyquist, {sfreq / 2:g} Hz.")
        if cycles.size not in (1, self.freqs.size) or not np.all(cycles > 0):
            raise InputError("n_cycles must be one positive number, or one for each frequency.")
        self.sfreq, self._spare = sfreq, threading.local()
        #: Each wavelet's standard deviation in seconds.
        self.sigma = cycles / (2 * np.pi * self.freqs)
        sigma = self.sigma[:, None]
        self.taps = np.array([len(np.arange(0, 5 * s, 1 / sfreq)) for s in sigma[:, 0]])
        #: Samples that the longest wavelet reaches to either side.
        self.reach = int(self.taps.max()) - 1

        lag = np.arange(self.reach + 1)
        angular = 2 * np.pi * self.freqs[:, None]
        halves = np.exp(1j * angular * lag / sfreq) - np.exp(-((angular * sigma) ** 2) / 2)
        halves *= np.exp(-((lag / sfreq / sigma) ** 2) / 2) * (lag < self.taps[:, None])
        energy = 2 * np.sum(np.abs(halves) ** 2, axis=1) - np.abs(halves[:, 0]) ** 2
        halves /= np.sqrt(energy / 2)[:, None]
        halves[:, 0] /= 2  # the centre sample is added to itself
        self._even = np.ascontiguousarray(halves.real, np.float32)
        self._odd = np.ascontiguousarray(halves.imag, np.float32)

    def require_length(self, n_samples: int) -> None:
        """Refuse data that is shorter than the longest wavelet."""
        fits = 2 * self.taps - 1 <= n_samples
        if not fits.all():
            usable = f"start at {self.freqs[fits].min():g} Hz, " if fits.any() else ""
            raise InputError(
                f"The longest wavelet lasts {(2 * self.reach + 1) / self.sfreq:.2f} s but the data "
                f"only {n_samples / self.sfreq:.2f} s: {usable}use fewer cycles or longer data."
            )

    def at_samples(self, tiled: np.ndarray, samples: ArrayLike) -> Iterator[np.ndarray]:
        """Coefficients (2, freq, signal) at each sample of `tile`'s signals, in one buffer."""
        n_tiles, length, _ = tiled.shape
        out = aligned_zeros(2, len(self.freqs), n_tiles * TILE + LANES)
        for sample in np.asarray(samples):
            centre = (sample + self.reach) * TILE
            self._convolve(tiled, centre, TILE, length * TILE, slice(None), out)
            yield out

    def tile(self, signals: np.ndarray, scale: ArrayLike = 1.0) -> np.ndarray:
        """Lay (signal, sample) out as (tile, sample, lane), with zeros beyond both ends."""
        n_signals, n_samples = signals.shape
        tiled = aligned_zeros(padded(n_signals) // TILE, n_samples + 2 * self.reach, TILE)
        scale = np.broadcast_to(scale, n_signals)
        for index, first in enumerate(range(0, n_signals, TILE)):
            some = signals[first : first + TILE].T * scale[first : first + TILE]
            tiled[index, self.reach : self.reach + n_samples, : some.shape[1]] = some
        return tiled

    def over_span(self, data: np.ndarray, start: int, stop: int, band: slice) -> np.ndarray:
        """Coefficients (2, freq, sample · node) of (node, sample) data, from `start` to `stop`.

        This thread's next call overwrites them, since fresh memory costs more than the transform.
        """
        n_nodes, n_samples = data.shape
        first = start - self.reach
        piece = aligned_zeros(stop - first + self.reach + TILE, n_nodes)
        inside = data[:, max(first, 0) : min(stop + self.reach, n_samples)].T
        n_before = max(-first, 0)
        piece[n_before : n_before + len(inside)] = inside
        shape = 2, len(self.freqs[band]), padded((stop - start) * n_nodes) + LANES
        if len(getattr(self._spare, "values", ())) < math.prod(shape):
            self._spare.values = aligned_zeros(math.prod(shape))
        out = self._spare.values[: math.prod(shape)].reshape(shape)
        self._convolve(piece, self.reach * n_nodes, n_nodes, TILE, band, out)
        return out

    def _convolve(
        self, data: np.ndarray, centre: int, tap: int, tile: int, band: slice, out: np.ndarray
    ) -> None:
        bank = self._even[band], self._odd[band], self.taps[band]
        scratch = aligned_zeros(self.taps[band].max(), TILE)
        _convolve(data.reshape(1, -1), centre, tap, tile, *bank, scratch, out[0], out[1])


@inline
def _fold(data: np.ndarray, centre: int, tap: int, sign: float, folded: np.ndarray) -> None:
    for lag in range(folded.shape[0]):
        before, after = load_row(data, 0, centre - lag * tap), load_row(data, 0, centre + lag * tap)
        store_row(folded, lag, 0, add_scaled(before, splat(sign), after))


@kernel
def _convolve(
    data: np.ndarray,
    centre: int,
    tap: int,
    tile: int,
    even: np.ndarray,
    odd: np.ndarray,
    taps: np.ndarray,
    folded: np.ndarray,
    real: np.ndarray,
    imag: np.ndarray,
) -> None:
    """In flat `data`, a signal's samples lie `tap` apart, and tiles of signals `tile` apart."""
    for index in range(real.shape[1] // TILE):
        for sign, wavelets, out in ((1.0, even, real), (-1.0, odd, imag)):
            _fold(data, centre + index * tile, tap, sign, folded)
            for row in range(0, len(taps), 4):
                depth = 0
                for freq in range(row, min(row + 4, len(taps))):
                    depth = max(depth, taps[freq])
                multiply_tile(wavelets, row, depth, folded, 0, out, index * TILE)
