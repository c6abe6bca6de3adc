"""Coupling within sliding windows of a continuous recording."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from netmodes.compute.threads import thread_map
from netmodes.connectivity.grid import WindowGrid
from netmodes.connectivity.pairs import metric_code, node_scale, pair_metric, prepare
from netmodes.connectivity.wavelets import Wavelets
from netmodes.edges import edge_coords, freq_coord, time_coord
from netmodes.errors import InputError
from netmodes.user_data.signals import as_continuous

#: Windows are transformed this many at a time, in about this much memory.
CHUNK_WINDOWS, CHUNK_BYTES = 16, 64 << 20


def window_connectivity(
    data: Any,
    sfreq: float | None = None,
    freqs: ArrayLike | None = None,
    n_cycles: ArrayLike | None = None,
    *,
    window: float = 3.0,
    step: float = 1.0,
    metric: str = "wpli",
    taper: str = "boxcar",
    good: ArrayLike | None = None,
    names: Sequence[str] | None = None,
) -> xr.DataArray:
    """Coupling across the samples of each window, between all pairs of nodes.

    The signal is transformed once and then summed within windows, so only the recording's own
    ends cut a wavelet.

    Parameters
    ----------
    data : array of shape (node, sample), mne.io.Raw, xarray.DataArray, or continuous.nc
        All but a bare array bring their own rate, times and names. A Raw's bad channels are left
        out, and its ``BAD`` annotations count as samples that are not `good`.
    sfreq, freqs, n_cycles, metric, names
        As for `trial_connectivity`.
    window, step : float
        The windows' length, and the time from one to the next, in seconds.
    taper : {"boxcar", "hamming"}
        The weights of the samples in a window.
    good : array of bool, shape (sample,), optional
        The other samples are cut out. A window that loses some takes the nearest good ones instead,
        so that every window has the same noise floor.

    Returns
    -------
    xarray.DataArray, shape (time, freq, edge), float32
        ``time`` is each window's centre in seconds. A window that is mostly bad holds the mean of
        the others, and is marked in ``filled(time)``.
    """
    signals, usable = as_continuous(data, sfreq, good)
    grid = WindowGrid(len(usable), signals.sfreq, window, step)
    wavelets = Wavelets(signals.sfreq, freqs, n_cycles)
    span = WindowedSpan(signals.values, usable, 0, grid, wavelets, metric, taper)
    labels = window_labels([[span]], signals.named(names))
    labels.coords["time"] = time_coord(signals.start() + grid.centres)
    out = np.empty([labels.sizes[dim] for dim in ("time", "freq", "edge")], np.float32)
    fill_windows([[span]], out)
    return xr.DataArray(
        out, labels.coords, ("time", "freq", "edge"), "connectivity", {"metric": metric}
    )


class WindowedSpan:
    """The windows of `grid`, from sample `first` of a run. The rest of the run is their margin."""

    def __init__(
        self,
        data: np.ndarray,
        good: np.ndarray,
        first: int,
        grid: WindowGrid,
        wavelets: Wavelets,
        metric: str,
        taper: str,
    ) -> None:
        wavelets.require_length(data.shape[1])
        self.grid, self.wavelets, self._code = grid, wavelets, metric_code(metric)
        starts, self.usable = grid.among_good(good, first)
        self.bad_share = 1 - good[first : first + grid.n_samples].mean()
        # Bad samples are cut out before the transform, so no wavelet is left partly empty.
        samples = np.flatnonzero(good)
        begin, end = np.searchsorted(samples, [first, first + grid.n_samples])
        lowest = max(0, begin - wavelets.reach)
        near = samples[lowest : end + wavelets.reach]
        kept = data[:, near] if self.usable.any() else np.zeros((len(data), 1))
        self._starts = starts - lowest
        kept = kept.astype(np.result_type(kept, np.float32), copy=False)
        kept *= node_scale(kept, node_axis=0)[:, None]
        self.data = np.ascontiguousarray(kept, np.float32)
        self._weights = grid.taper(taper)[None].astype(np.float32)

    def values(self, windows: slice) -> np.ndarray:
        """(window, freq, edge), with zeros in the windows that are not usable."""
        starts, n_nodes, n_freqs = self._starts[windows], len(self.data), len(self.wavelets.freqs)
        out = np.zeros((len(starts), n_freqs, n_nodes * (n_nodes - 1) // 2), np.float32)
        if not self.usable[windows].any():
            return out
        first, stop = starts[0], starts[-1] + self.grid.length
        bytes_per_freq = 8 * n_nodes * (stop - first)  # a real and an imaginary float32
        together = max(1, CHUNK_BYTES // bytes_per_freq)
        for lowest in range(0, n_freqs, together):
            band = slice(lowest, lowest + together)
            coefficients = self.wavelets.over_span(self.data, first, stop, band)
            prepare(coefficients, self._code)
            for index in np.flatnonzero(self.usable[windows]):
                weights, offset = self._weights, starts[index] - first
                pair_metric(self._code, coefficients, offset, weights, n_nodes, out[index, band])
        return out


#: Parts that follow one another in time, each made of repeats that are averaged.
Parts = Sequence[Sequence[WindowedSpan]]


def _repeats(parts: Parts) -> list[np.ndarray]:
    """For each part, how many of its repeats are usable in each window."""
    return [np.sum([span.usable for span in repeats], axis=0) for repeats in parts]


def window_labels(parts: Parts, names: Sequence[str] | None) -> xr.Dataset:
    """The tensor's coordinates. ``filled`` marks windows with too few good samples."""
    first, filled = parts[0][0], np.concatenate(_repeats(parts)) == 0
    if filled.all():
        raise InputError("Every window is mostly bad. Check the BAD spans and preprocess.jump.")
    times = first.grid.centres if len(parts) == 1 else first.grid.centres_of(len(filled))
    coords = {"time": time_coord(times), "freq": freq_coord(first.wavelets.freqs)}
    return xr.Dataset(
        coords=coords | edge_coords(len(first.data), names) | {"filled": ("time", filled)}
    )


def fill_windows(parts: Parts, out: np.ndarray) -> None:
    """Write (time, freq, edge) a chunk at a time. `out` may be a variable in a file."""
    counts = _repeats(parts)

    def chunks() -> Iterator[tuple[int, slice]]:
        for part, count in enumerate(counts):
            for first in range(0, len(count), CHUNK_WINDOWS):
                yield part, slice(first, first + CHUNK_WINDOWS)

    def average(chunk: tuple[int, slice]) -> np.ndarray:
        part, windows = chunk
        values = parts[part][0].values(windows)
        for span in parts[part][1:]:
            values += span.values(windows)
        values /= np.maximum(counts[part][windows], 1).astype(np.float32)[:, None, None]
        return values

    filled = np.concatenate(counts) == 0
    total, done = np.zeros(out.shape[1:]), 0
    for values in thread_map(average, chunks(), "Windows"):
        out[done : done + len(values)] = values
        total += values.sum(axis=0)
        done += len(values)
    for index in np.flatnonzero(filled):
        out[index] = total / np.sum(~filled)
