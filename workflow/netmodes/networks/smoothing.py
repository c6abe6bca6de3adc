"""Read a group's tensor once, and keep it smoothed, thinned and small enough for memory."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from netmodes.compute.threads import thread_each
from netmodes.decomposition.stream import BLOCK_BYTES
from netmodes.errors import InputError
from netmodes.networks.design import Design
from netmodes.networks.thinning import FEWEST_TIMES, time_stride
from netmodes.statistics.surrogates import require_finite, safe_ratio

#: Standard deviations of the smoothing: in seconds, and as a share of the frequency. They are
#: about the blur that wavelets and differences between subjects give to the briefest network.
TIME_BLUR, FREQ_BLUR = 0.045, 0.075


@dataclass
class Smoothed:
    """`values` is (freq, subject, time, edge), with an RMS of 1 in each frequency and subject."""

    values: np.ndarray
    times: np.ndarray
    freqs: np.ndarray
    #: (freq, time)
    tested: np.ndarray
    #: (freq, subject): the RMS that was divided out.
    sizes: np.ndarray

    def remove_floor(self) -> None:
        """Subtract what all of a subject's edges share, at each time and frequency."""
        for values in self.values:
            values -= values.mean(axis=2, keepdims=True, dtype=np.float32)


def tested_cells(tensor: xr.DataArray) -> xr.DataArray:
    """(time, freq): false where a wavelet is cut by the trials' ends, or the user says so."""
    shape = tensor.sizes["time"], tensor.sizes["freq"]
    everywhere = xr.Variable(("time", "freq"), np.ones(shape, bool))

    def marked(name: str, wanted: bool) -> xr.Variable:
        agrees = tensor[name].variable.astype(bool) == wanted
        return everywhere & agrees.all(set(agrees.dims) - {"time", "freq"})

    if "near_end" not in tensor.coords:
        if "tested" in tensor.coords:
            return xr.DataArray(marked("tested", True))
        is_cut = "touches_edge" in tensor.coords
        return xr.DataArray(marked("touches_edge", False) if is_cut else everywhere)
    cells = marked("near_end", False)
    if "tested" in tensor.coords:
        # The workflow's ``tested(time)`` only repeats the longest wavelet's limit, for CP's sake.
        given = marked("tested", True)
        if (given != cells.all("freq")).any():
            cells = cells & given
    return xr.DataArray(cells)


def subject_pieces(tensor: xr.DataArray, subject: int) -> Iterator[tuple[slice, np.ndarray]]:
    """A few times at once, as ([condition,] time, freq, edge) in float32."""
    one = tensor.variable[subject]
    n_times = one.sizes["time"]
    step = max(1, BLOCK_BYTES * n_times // (4 * one.size))
    for first in range(0, n_times, step):
        times = slice(first, first + step)
        yield times, np.asarray(one.isel(time=times).values, np.float32)


def smooth(tensor: xr.DataArray, tested: np.ndarray, design: Design) -> Smoothed:
    """Blur and thin (subject, [condition,] time, freq, edge), as the `design`'s contrast.

    Only the `tested` (time, freq) cells enter, so a cut wavelet never reaches its neighbours.
    """
    times, freqs = tensor["time"].values.astype(float), tensor["freq"].values.astype(float)
    if np.any(np.diff(times) <= 0) or np.any(np.diff(freqs) <= 0):
        raise InputError("The tensor's times and frequencies must rise. Sort it first.")
    stride = time_stride(times)
    kept = np.arange((len(times) - 1) % stride // 2, len(times), stride)
    is_tested, less_time_mean = tested[kept], design.has_baseline
    if less_time_mean:
        is_tested = is_tested & (is_tested.sum(axis=0) >= FEWEST_TIMES)
    over_time = _gaussian(times[kept], times, TIME_BLUR)
    time_weight = safe_ratio(is_tested, over_time @ tested).astype(np.float32)
    over_freq = _gaussian(freqs, freqs, FREQ_BLUR * np.abs(freqs[:, None]))
    over_freq = over_freq * is_tested[:, None, :] * is_tested[:, :, None]  # (time, freq, freq)
    over_freq = safe_ratio(over_freq, over_freq.sum(axis=2, keepdims=True)).astype(np.float32)
    n_subjects, n_edges = tensor.sizes["subject"], tensor.sizes["edge"]
    out = np.empty((len(freqs), n_subjects, len(kept), n_edges), np.float16)
    sizes = np.zeros((len(freqs), n_subjects))

    def fill(subject: int) -> None:
        values = _sum_over_time(tensor, subject, over_time, tested, design)
        values *= time_weight[:, :, None]
        require_finite(values, f"The values of subject {tensor['subject'].values[subject]}")
        size = np.abs(values).max()
        if less_time_mean:
            mean = values.sum(axis=0) / np.maximum(is_tested.sum(axis=0), 1)[:, None]
            values -= mean.astype(np.float32)
        values = over_freq @ safe_ratio(values, size)
        rms = np.sqrt(np.einsum("tfe,tfe->f", values, values) / values[:, 0].size)
        rms[rms < 1e-6] = 0  # what is left of a constant is rounding
        out[:, subject] = safe_ratio(values, rms[:, None]).swapaxes(0, 1)
        sizes[:, subject] = size * rms

    thread_each(fill, range(n_subjects), "Subjects read")
    return Smoothed(out, times[kept], freqs, is_tested.T, sizes)


def _gaussian(centres: np.ndarray, points: np.ndarray, width: np.ndarray | float) -> np.ndarray:
    """(centre, point) weights, cut at three standard deviations."""
    distance = (centres[:, None] - points) / np.maximum(width, 1e-9)
    return np.where(np.abs(distance) < 3, np.exp(-(distance**2) / 2), 0).astype(np.float32)


def _sum_over_time(
    tensor: xr.DataArray, subject: int, weights: np.ndarray, tested: np.ndarray, design: Design
) -> np.ndarray:
    """(thinned time, freq, edge): one subject's tested cells, summed by (thinned time, time)."""
    total = np.zeros((len(weights), *tensor.shape[-2:]), np.float32)
    for times, values in subject_pieces(tensor, subject):
        if values.ndim == 4:
            values = np.tensordot(design.condition_weights, values, 1)
        if not tested[times].all():
            values = np.where(tested[times, :, None], values, 0)
        reached = np.flatnonzero(weights[:, times].any(axis=1))
        if reached.size:
            rows = slice(reached[0], reached[-1] + 1)
            total[rows] += np.tensordot(weights[rows, times], values, 1)
    return total
