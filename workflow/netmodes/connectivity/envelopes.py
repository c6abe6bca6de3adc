"""Correlation of amplitude envelopes, corrected for leakage."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.fft
import xarray as xr

from netmodes.arrays import unit_centred
from netmodes.compute.threads import thread_map, use_threads
from netmodes.connectivity.analytic import analytic
from netmodes.connectivity.grid import WindowGrid
from netmodes.edges import edge_coords, time_coord
from netmodes.errors import InputError
from netmodes.user_data.signals import as_continuous

#: Singular values below this share of the largest are float32 rounding.
RANK_TOLERANCE = 1e-6


def envelope_connectivity(
    data: Any,
    sfreq: float | None = None,
    band: tuple[float, float] | None = None,
    *,
    leakage: str = "symmetric",
    window: float | None = None,
    step: float = 1.0,
    names: Sequence[str] | None = None,
) -> xr.DataArray:
    """Correlate Hilbert envelopes between all pairs of nodes.

    Parameters
    ----------
    data, sfreq
        As for `window_connectivity`. What the data marks as bad is left out after filtering, and a
        window that is mostly bad holds NaN.
    band : (float, float), optional
        Edges in Hz of a zero-phase band-pass that is applied first.
    leakage : {"symmetric", "pairwise"}
        Orthogonalise all nodes at once, which needs data of full rank, or each pair by itself.
    window, step : float, optional
        Sliding windows in seconds, each corrected by itself. By default, the whole recording.
    names : sequence of str, optional
        Node names, for the coordinates ``node_a`` and ``node_b``.

    Returns
    -------
    xarray.DataArray, shape (edge,) or (time, edge)
    """
    signals, good = as_continuous(data, sfreq)
    if not np.isfinite(signals.values).all():
        raise InputError("The data holds NaN or infinite samples. Fill or drop them first.")
    if not good.any():
        raise InputError("All of the data is marked as bad. Check its annotations.")
    values = analytic(signals.values.astype(float), signals.sfreq, band)
    coords = edge_coords(len(values), signals.named(names))
    with use_threads():
        if window is None:
            whole = correlate(values if good.all() else values[:, good], leakage)
            return xr.DataArray(whole, coords, "edge", "connectivity")
        grid = WindowGrid(len(good), signals.sfreq, window, step)
        coords["time"] = time_coord(signals.start() + grid.centres)
        return xr.DataArray(
            in_windows(values, good, grid, leakage), coords, ("time", "edge"), "connectivity"
        )


def in_windows(values: np.ndarray, good: np.ndarray, grid: WindowGrid, leakage: str) -> np.ndarray:
    """(window, edge), from equally many good samples of analytic signals; NaN if mostly bad."""
    (starts, is_usable), kept = grid.among_good(good), values[:, good]

    def one(window: int) -> np.ndarray:
        if not is_usable[window]:
            return np.full(len(values) * (len(values) - 1) // 2, np.nan)
        return correlate(kept[:, starts[window] : starts[window] + grid.length], leakage)

    return np.array(list(thread_map(one, range(len(starts)), "Envelope windows")), np.float32)


def correlate(values: np.ndarray, leakage: str) -> np.ndarray:
    """Each edge's envelope correlation, from analytic signals (node, sample)."""
    if leakage == "pairwise":
        matrix = _pairwise(values)
    else:
        unit = unit_centred(envelopes(values, leakage))
        matrix = unit @ unit.T
    return matrix[np.triu_indices(len(values), 1)]


def envelopes(values: np.ndarray, leakage: str) -> np.ndarray:
    """Of analytic (node, sample) `values`. Only the symmetric correction is applied here."""
    if leakage not in ("symmetric", "pairwise"):
        raise InputError(f"Unknown leakage correction '{leakage}'. Choose symmetric or pairwise.")
    return np.abs(symmetric_weights(values.real) @ values if leakage == "symmetric" else values)


def symmetric_weights(signals: np.ndarray, max_iter: int = 50, tol: float = 1e-6) -> np.ndarray:
    """The matrix that takes (node, sample) to the nearest signals that are all orthogonal.

    Colclough et al. 2015 (doi:10.1016/j.neuroimage.2015.03.071). The iteration depends on the
    signals only through their Gram matrix, so it runs on a square root of that.
    """
    variances, axes = np.linalg.eigh(signals @ signals.T)
    if (rank := int(np.sum(variances > RANK_TOLERANCE**2 * variances[-1]))) < len(signals):
        raise InputError(
            f"Symmetric orthogonalisation of {len(signals)} nodes needs data of that rank, but it "
            f"has {rank}. Choose the pairwise correction (leakage: pairwise)."
        )
    root, lengths, last = axes * np.sqrt(variances), np.ones(len(signals)), np.inf
    for _ in range(max_iter):
        left, _, right = np.linalg.svd(lengths[:, None] * root)
        lengths = np.vecdot(root, left @ right)
        nearest = lengths[:, None] * (left @ right)
        error = float(np.linalg.norm(root - nearest) / np.linalg.norm(root))
        if error == 0 or abs(last - error) < tol * error:
            break
        last = error
    return nearest @ (axes / np.sqrt(variances)).T


def _pairwise(values: np.ndarray) -> np.ndarray:
    """Hipp et al. 2012 (doi:10.1038/nn.3101), averaged over the two directions."""
    size = np.abs(values)
    phasors = values / np.where(size > 0, size, 1)
    cosine, sine, unit = phasors.real.copy(), phasors.imag.copy(), unit_centred(size)
    rows = []
    for signal in values:
        apart = np.abs(signal.imag * cosine - signal.real * sine)
        # What is left of a copy is rounding, which follows the envelope.
        apart[apart.sum(axis=1) < 1e-5 * np.abs(signal).sum()] = 0
        rows.append(np.vecdot(unit_centred(apart), unit))
    return (np.array(rows) + np.transpose(rows)) / 2


def surrogate_spread(envelope: np.ndarray) -> np.ndarray:
    """Each edge's standard deviation, were the (node, sample) envelopes phase-randomised apart.

    Such a correlation is a sum of cosines with random phases, so it is nearly Gaussian, with a
    variance that follows from the two power spectra.
    """
    power = np.abs(scipy.fft.rfft(unit_centred(envelope))) ** 2 / envelope.shape[1]
    return np.sqrt(2 * power @ power.T)[np.triu_indices(len(envelope), 1)]
