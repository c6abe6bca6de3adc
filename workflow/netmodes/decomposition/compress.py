"""Project a tensor on orthonormal bases for its time and edge modes, in bounded memory."""

import logging
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import SpooledTemporaryFile

import numpy as np
import scipy
import xarray as xr

from netmodes.compute.panels import Panels
from netmodes.compute.threads import thread_map
from netmodes.decomposition.kernels import sweep_through
from netmodes.decomposition.stream import BLOCK_BYTES, Stream, khatri_rao, time_floor

log = logging.getLogger(__name__)
#: Maps a function over the blocks of a matrix's rows, as `Stream.map` does.
Blocks = Callable[[Callable[[slice, np.ndarray], np.ndarray]], Iterable[np.ndarray]]


#: Extra vectors during the iteration, which make the leading ones converge sooner.
OVERSAMPLING = 16
#: A pattern over frequencies is left out if no component could gain more from it than this share
#: of the energy that the other two bases leave out. Wavelets overlap, so about half are that small.
NEGLIGIBLE = 1e-4


@dataclass
class Compressed:
    """The tensor as ``time_basis.T @ core @ edge_basis``. It stands in for a `Stream`."""

    time_basis: np.ndarray  # (time vector, row)
    core: np.ndarray  # (time vector, freq, edge vector)
    edge_basis: np.ndarray  # (edge vector, edge)
    energy: float  # of the whole tensor, so that fits are fits to it
    center: bool
    freq_basis: np.ndarray  # (freq vector, freq): the products with the core use only these

    @property
    def shape(self) -> tuple[int, int, int]:
        """Of the whole tensor: rows, frequencies and edges."""
        return self.time_basis.shape[1], self.core.shape[1], self.edge_basis.shape[1]

    @cached_property
    def _packed(self) -> tuple[Panels, Panels, Panels]:
        flat = (self.freq_basis @ self.core).reshape(len(self.core), -1)
        return Panels(self.time_basis), Panels(flat), Panels(self.edge_basis)

    def time_step(
        self, temporal: np.ndarray, spectral: np.ndarray, reduced: np.ndarray, others: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """As `Stream.time_step`, with the edges in their basis. Two products with the core."""
        times, short = self._packed[0], self._against(spectral, reduced)
        gain, projected = sweep_through(times, short, temporal, others, time_floor(self.center))
        return gain, self._contracted(projected)

    def time_target(self, spectral: np.ndarray, reduced: np.ndarray) -> np.ndarray:
        """(component, row): the tensor against spectra and `reduced` edge factors."""
        return self._packed[0].expand(self._against(spectral, reduced))

    def contract(self, temporal: np.ndarray) -> np.ndarray:
        """(component, freq, edge vector): the tensor summed over rows by `temporal`."""
        return self._contracted(self._packed[0].project(temporal))

    def _against(self, spectral: np.ndarray, reduced: np.ndarray) -> np.ndarray:
        """Return the (component, time vector) products of the core with two modes."""
        _, core, _ = self._packed
        return core.project(khatri_rao(spectral @ self.freq_basis.T, reduced))

    def _contracted(self, projected: np.ndarray) -> np.ndarray:
        """Return the (component, freq, edge vector) products of the core with the third mode."""
        _, core, _ = self._packed
        shape = len(projected), len(self.freq_basis), len(self.edge_basis)
        return self.freq_basis.T @ core.expand(projected).reshape(shape)

    def reduce_edges(self, spatial: np.ndarray) -> np.ndarray:
        """Edge factors in the basis of the core."""
        _, _, edges = self._packed
        return edges.project(spatial).astype(np.float32)

    def expand_edges(self, target: np.ndarray) -> np.ndarray:
        """From the basis of the core back to all edges."""
        _, _, edges = self._packed
        return edges.expand(target)

    def to_dataset(self) -> xr.Dataset:
        """As ``compressed.nc`` holds it."""
        return xr.Dataset(
            {
                "time_basis": (("time_vector", "row"), self.time_basis),
                "core": (("time_vector", "freq", "edge_vector"), self.core),
                "edge_basis": (("edge_vector", "edge"), self.edge_basis),
                "freq_basis": (("freq_vector", "freq"), self.freq_basis),
                "energy": self.energy,
                "center": self.center,
            }
        )

    @classmethod
    def from_dataset(cls, stored: xr.Dataset) -> "Compressed":
        """Return the reverse of `to_dataset`. Format version 1 has no ``freq_basis``."""
        every_freq = np.eye(stored.sizes["freq"], dtype=np.float32)
        return cls(
            stored["time_basis"].values,
            stored["core"].values,
            stored["edge_basis"].values,
            float(stored["energy"]),
            bool(stored["center"]),
            stored["freq_basis"].values if "freq_basis" in stored else every_freq,
        )


def compress(stream: Stream, size: int, seed: int = 0, scratch: Path | None = None) -> Compressed:
    """Find `size` basis vectors a mode by subspace iteration, and the core between them.

    The tensor with its edges reduced grows with the subjects, so past 128 MB it goes to a
    temporary file in `scratch`.
    """
    rng, energy = np.random.default_rng(seed), stream.energy
    n_rows, n_freqs, n_edges = stream.shape

    def by_edge(stride: int) -> Blocks:
        return lambda f: stream.map(
            lambda rows, values: f(rows, values[::stride].reshape(-1, n_edges)), "Edge basis"
        )

    # Neighbouring times are alike, so a quarter of them serves until the last pass.
    edges = _dominant_subspace([by_edge(4), by_edge(4), by_edge(1)], n_edges, size, rng)
    width = n_freqs * edges.shape[1]
    with SpooledTemporaryFile(128 << 20, dir=str(scratch) if scratch else None) as file:
        for part in by_edge(1)(lambda _, values: values @ edges):
            file.write(part.data)
        by_time = _file_blocks(file, n_rows, width)
        patterns = _dominant_subspace([by_time] * 3, width, size, rng)
        times = np.concatenate(list(by_time(lambda _, values: values @ patterns)))
        times = _orthonormal(times)
        core = np.zeros((times.shape[1], width))
        for part in by_time(lambda rows, values: times[rows].T @ values):
            core += part
    kept = float(np.sum(core**2))
    log.info("The core keeps %.2f%% of the tensor's energy.", 100 * kept / energy)
    core32 = core.reshape(len(core), n_freqs, -1).astype(np.float32)
    freqs = _freq_basis(core32, NEGLIGIBLE * (energy - kept))
    return Compressed(times.T, core32, edges.T, energy, stream.center, freqs)


def _freq_basis(core: np.ndarray, least_energy: float) -> np.ndarray:
    """Return the principal patterns over frequencies that could give a component `least_energy`."""
    by_freq = core.swapaxes(0, 1).reshape(core.shape[1], -1).astype(float)
    patterns = np.linalg.eigh(by_freq @ by_freq.T).eigenvectors.T.astype(np.float32)
    largest = np.linalg.norm(patterns @ core, 2, axis=(0, 2)) ** 2
    is_kept = largest >= min(least_energy, largest.max())
    return np.eye(len(patterns), dtype=np.float32) if is_kept.all() else patterns[is_kept]


def _dominant_subspace(
    passes: list[Blocks], width: int, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Leading right singular vectors (width, size); Halko et al. 2011, doi:10.1137/090771806."""
    if width <= size:
        return np.eye(width, dtype=np.float32)
    basis = _orthonormal(rng.standard_normal((width, size + OVERSAMPLING)))
    for blocks in passes:
        image = np.zeros(basis.shape)
        for part in blocks(lambda _, values: values.T @ (values @ basis)):  # noqa: B023
            image += part
        basis = np.linalg.svd(image, full_matrices=False)[0].astype(np.float32)
    return np.ascontiguousarray(basis[:, :size])


def _orthonormal(columns: np.ndarray) -> np.ndarray:
    basis = scipy.linalg.qr(columns, mode="economic", check_finite=False)[0]
    return basis.astype(np.float32, copy=False)


def _file_blocks(file: SpooledTemporaryFile, n_rows: int, width: int) -> Blocks:
    lock = threading.Lock()
    row_bytes = 4 * width  # of float32
    step = max(1, BLOCK_BYTES // row_bytes)

    def read(first: int) -> tuple[slice, np.ndarray]:
        with lock:
            file.seek(row_bytes * first)
            values = np.frombuffer(file.read(row_bytes * step), np.float32).reshape(-1, width)
        return slice(first, first + len(values)), values

    return lambda f: thread_map(lambda first: f(*read(first)), range(0, n_rows, step), "Time basis")
