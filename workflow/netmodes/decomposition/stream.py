"""A tensor as a matrix of (subject · time) rows, read a block at a time."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
import xarray as xr

from netmodes.compute.threads import thread_map
from netmodes.decomposition.kernels import sweep
from netmodes.errors import InputError

Result = TypeVar("Result")

BLOCK_BYTES = 24 << 20
#: Values that are summed in float32 before their sum goes on in float64.
SHORT_RUN = 1024


class Chunk(NamedTuple):
    """Whole units (subjects or trials), or some times of one, and their rows in the matrix."""

    outer: tuple[int, ...]
    units: slice
    times: slice
    rows: slice


class Stream:
    """A (..., time, freq, edge or node) tensor, in memory or on disk.

    With `center`, each subject's time mean is taken off. Values are multiplied by `scale`, a power
    of two that keeps the squares of source amplitudes within float32.
    """

    def __init__(self, tensor: xr.DataArray, center: bool = False) -> None:
        self.tensor = in_standard_order(tensor)
        self.center = center
        *self._outer, self._n_units, self.n_times, self.n_freqs, self.n_edges = (
            self.tensor.shape if self.tensor.ndim > 3 else (1, *self.tensor.shape)
        )
        self.n_rows = math.prod(self.tensor.shape[:-2])
        self.blocks = list(self._cut())
        self._means: dict[tuple[int, ...], np.ndarray] = {}

    @property
    def shape(self) -> tuple[int, int, int]:
        """Rows, which are all subjects' times; frequencies; and edges."""
        return self.n_rows, self.n_freqs, self.n_edges

    def _cut(self) -> Iterator[Chunk]:
        rows = max(1, BLOCK_BYTES // (4 * self.n_freqs * self.n_edges))
        n_units, n_times = max(1, rows // self.n_times), min(rows, self.n_times)
        row = 0
        for outer in np.ndindex(*self._outer):
            for unit in range(0, self._n_units, n_units):
                units = slice(unit, min(unit + n_units, self._n_units))
                for time in range(0, self.n_times, n_times):
                    times = slice(time, min(time + n_times, self.n_times))
                    count = (units.stop - unit) * (times.stop - time)
                    yield Chunk(outer, units, times, slice(row, row + count))
                    row += count

    def _stored(self, block: Chunk) -> np.ndarray:
        has_units = self.tensor.ndim > 3
        index = (*block.outer, block.units, block.times) if has_units else (block.times,)
        values = np.ascontiguousarray(self.tensor.variable[index].values, np.float32)
        return values.reshape(block.units.stop - block.units.start, -1, self.n_freqs * self.n_edges)

    @cached_property
    def scale(self) -> float:
        """A power of two that keeps very small or large values within float32 when squared."""
        peaks = (float(np.abs(self._stored(block)).max()) for block in self.blocks)
        peak = next((peak for peak in peaks if peak > 0), 1.0)
        is_extreme = peak < 1e-3 or 1e3 < peak < np.inf
        return 2.0 ** -round(math.log2(peak)) if is_extreme else 1.0

    def _time_mean(self, block: Chunk) -> np.ndarray:
        key = (*block.outer, block.units.start)
        if key not in self._means:
            parts = (
                self._stored(other)
                for other in self.blocks
                if other.outer == block.outer and other.units == block.units
            )
            total = sum(part.sum(axis=1, keepdims=True, dtype=float) for part in parts)
            self._means[key] = np.asarray(total / self.n_times, np.float32)
        return self._means[key]

    def read(self, block: Chunk) -> np.ndarray:
        """The block as (row, freq · edge). It may be the caller's memory: do not write to it."""
        values = self._stored(block)
        if self.center:
            values = values - self._time_mean(block)
        if self.scale != 1:
            values = values * np.float32(self.scale)
        return values.reshape(-1, values.shape[-1])

    def map(
        self, function: Callable[[slice, np.ndarray], Result], label: str = ""
    ) -> Iterator[Result]:
        """Call ``function(rows, values)`` for each block."""
        return thread_map(lambda block: function(block.rows, self.read(block)), self.blocks, label)

    @cached_property
    def energy(self) -> float:
        """The squared norm. This is also where NaN and empty tensors are refused."""
        energy = sum(self.map(lambda _, values: sum_of_squares(values), "Norm"))
        if not np.isfinite(energy):
            raise InputError("The tensor holds NaN or infinite values. Fill or drop them first.")
        if energy == 0:
            raise InputError(f"The tensor is {'constant in time' if self.center else 'all zero'}.")
        return energy

    def time_step(
        self, temporal: np.ndarray, spectral: np.ndarray, spatial: np.ndarray, others: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """Update `temporal` in place and contract the tensor with it, in one pass over the data.

        Returns the fall in squared error, and the (component, freq, edge) array from which the
        other two modes' targets follow.
        """
        patterns, gains = khatri_rao(spectral, spatial), []

        def update(rows: slice, values: np.ndarray) -> np.ndarray:
            part, target = temporal[:, rows].copy(), (values @ patterns.T).T.copy()
            gains.append(sweep(part, target, others, time_floor(self.center)))
            temporal[:, rows] = part
            return part @ values

        contracted = self._sum(update)
        return math.fsum(gains), contracted

    def time_target(self, spectral: np.ndarray, spatial: np.ndarray) -> np.ndarray:
        """The first half of `time_step`, for models whose rows cannot be updated apart."""
        patterns = khatri_rao(spectral, spatial)
        return np.concatenate(list(self.map(lambda _, values: values @ patterns.T))).T

    def contract(self, temporal: np.ndarray) -> np.ndarray:
        """The second half of `time_step`."""
        return self._sum(lambda rows, values: temporal[:, rows] @ values)

    def _sum(self, part_of: Callable[[slice, np.ndarray], np.ndarray]) -> np.ndarray:
        parts = self.map(part_of, "Pass over the tensor")
        total = next(parts).astype(float)
        for part in parts:
            total += part
        return total.reshape(-1, self.n_freqs, self.n_edges)

    def reduce_edges(self, spatial: np.ndarray) -> np.ndarray:
        """Nothing is compressed here, so the factors stay as they are."""
        return spatial

    def expand_edges(self, target: np.ndarray) -> np.ndarray:
        """As `reduce_edges`, in the other direction."""
        return target.astype(np.float32)

    def exact_fit(self, temporal: np.ndarray, spectral: np.ndarray, spatial: np.ndarray) -> float:
        """1 − ‖X − X̂‖/‖X‖, from the residual itself."""
        patterns = khatri_rao(spectral, spatial)

        def residual(rows: slice, values: np.ndarray) -> float:
            model = temporal[:, rows].T @ patterns
            return sum_of_squares(np.subtract(model, values, out=model))

        return 1 - math.sqrt(sum(self.map(residual, "Fit")) / self.energy)


def time_floor(center: bool) -> float:
    """The lowest value that a time course may take. Those of centred data are signed."""
    return -math.inf if center else 0.0


def in_standard_order(tensor: xr.DataArray) -> xr.DataArray:
    """Put ``time``, ``freq`` and ``edge`` (or ``node``) last, whatever their order."""
    dims = tensor.dims
    last = ("time", "freq", "node" if "node" in dims else "edge")
    if not set(last) <= set(dims) or not tensor.size:
        raise InputError(
            "The tensor must be a non-empty xarray.DataArray with the dimensions time, freq and "
            f"edge (or node), and optionally subject. It has {dims}."
        )
    return tensor if dims[-3:] == last else tensor.transpose(..., *last)


def khatri_rao(slow: np.ndarray, fast: np.ndarray) -> np.ndarray:
    """The outer product of each component's two rows, flattened."""
    return (slow[:, :, None] * fast[:, None, :]).reshape(len(slow), -1)


def sum_of_squares(values: np.ndarray) -> float:
    """Short runs are summed in float32, and those sums in float64."""
    flat = values.ravel()
    n_in_runs = flat.size // SHORT_RUN * SHORT_RUN
    runs, rest = flat[:n_in_runs].reshape(-1, SHORT_RUN), flat[n_in_runs:]
    return float(np.vecdot(runs, runs).sum(dtype=float)) + float(rest @ rest)
