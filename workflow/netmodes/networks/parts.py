"""The data behind each network: at all its edges, in each bundle, and at each node.

These describe, and test nothing. They let a reader hold a finding against the group's own values.
"""

import math
from typing import Any

import numpy as np
import xarray as xr

from netmodes.compute.threads import thread_map, use_threads
from netmodes.edges import node_names, time_coord
from netmodes.networks.bundles import edge_weights, part_edges
from netmodes.networks.describe import less_baseline, subject_effects
from netmodes.networks.design import Design
from netmodes.networks.schemes import SurrogateScheme
from netmodes.networks.sides import subject_sides
from netmodes.networks.smoothing import subject_pieces

#: The parts keep every n-th time, and so at most this many.
MOST_TIMES = 80


class _Parts:
    """One network's, gathered a subject at a time."""

    def __init__(self, network: xr.Dataset) -> None:
        self.network, bundle = network, network["bundle"].values
        masks = part_edges(bundle, node_names(network))
        self.labels, self._edges = list(masks), np.flatnonzero(bundle >= 0)
        weights = edge_weights(network["spatial"].values, bundle)[:, None]
        weights = (weights * np.column_stack(list(masks.values())))[self._edges]
        self._weights = weights / weights.sum(axis=0)
        #: (side, time, freq, part), and after the sides the effect.
        self._maps: Any = 0
        #: For each subject: (condition, time, part) in the network's band, and its first time's
        #: (condition, freq, part).
        self._courses: list[np.ndarray] = []
        self._spectra: list[np.ndarray] = []

    def project(self, values: np.ndarray) -> np.ndarray:
        """From (..., edge) to (..., part)."""
        return values[..., self._edges] @ self._weights

    def add(self, values: np.ndarray, shares: np.ndarray) -> None:
        """A subject's (condition, time, freq, part), and its (side, condition) `shares`."""
        self._maps = self._maps + np.tensordot(shares, values, 1)
        self._courses.append(self.network["freq_weight"].values @ values)
        self._spectra.append(values[:, 0].copy())

    def dataset(self, scheme: SurrogateScheme, kept: slice) -> xr.Dataset:
        """With the `kept` times."""
        network, courses, change = self.network, np.array(self._courses), self._maps[-1]
        if scheme.is_centred:
            change = less_baseline(change, network["baseline"].values[..., None])
        contrast = courses[:, 0] - courses[:, 1] if courses.shape[1] == 2 else courses[:, 0]
        effects = subject_effects(
            contrast, network["active"].values, network["resting"].values, scheme
        )
        estimates = np.transpose([scheme.estimate(own) for own in effects.T])
        parts = xr.Dataset(
            {
                "part_level": (("side", "part_time", "freq", "part"), self._maps[:-1, kept]),
                "part_change": (("part_time", "freq", "part"), change[kept]),
                "part_temporal": (
                    ("subject", "condition", "part_time", "part"),
                    courses[:, :, kept],
                ),
                "part_subject_effect": (("subject", "part"), effects),
                "part_effect": ("part", estimates[0]),
                "part_effect_low": ("part", estimates[1]),
                "part_effect_high": ("part", estimates[2]),
            },
            {"part": self.labels},
        )
        if network.sizes["time"] == 1:  # states, whose course runs over frequency
            parts["part_spectral"] = ("subject", "condition", "freq", "part"), self._spectra
        return parts if Design.of(network).is_contrast else parts.isel(condition=0)


def _shares(tensor: xr.DataArray, scheme: SurrogateScheme) -> tuple[list[str], np.ndarray]:
    """The sides, and (subject, side, condition) weights for their means and then the effect."""
    n_subjects, design = len(tensor), Design.of(tensor)
    difference = np.array([1, -1] if design.is_contrast else [1])
    if sides := subject_sides(tensor):
        shares = [np.outer(own / own.sum(), difference) for own in sides.values()]
        names = list(sides)
    else:
        shares = [np.tile(own / n_subjects, (n_subjects, 1)) for own in np.eye(len(difference))]
        names = list(design.conditions) or ["mean"]
    shares.append(np.outer(scheme.effect_in(np.eye(n_subjects)), difference))
    return names, np.stack(shares, axis=1).astype(np.float32)


def add_parts(networks: xr.Dataset, tensor: xr.DataArray, scheme: SurrogateScheme) -> xr.Dataset:
    """Add ``mean_level``, over all edges, and each network's ``part_`` variables."""
    each = [_Parts(networks.isel(network=index)) for index in range(networks.sizes["network"])]
    names, shares = _shares(tensor, scheme)

    def of_subject(subject: int) -> list[np.ndarray]:
        pieces = []
        for _, values in subject_pieces(tensor, subject):
            values = values if values.ndim == 4 else values[None]
            pieces.append([values.mean(axis=-1), *(parts.project(values) for parts in each)])
        return [np.concatenate(own, axis=1) for own in zip(*pieces, strict=True)]

    mean: Any = 0
    subjects = thread_map(of_subject, range(len(tensor)), "Subjects averaged")
    with use_threads():
        for own, (overall, *projected) in zip(shares, subjects, strict=True):
            mean = mean + np.tensordot(own[:-1], overall, 1)
            for parts, values in zip(each, projected, strict=True):
                parts.add(values, own)
    networks = networks.assign(mean_level=(("side", "time", "freq"), mean))
    networks.coords["side"] = names
    if not each:
        return networks

    kept = slice(None, None, math.ceil(tensor.sizes["time"] / MOST_TIMES))
    labels = list(dict.fromkeys(label for parts in each for label in parts.labels))
    datasets = [parts.dataset(scheme, kept).reindex(part=labels) for parts in each]
    joined = xr.concat(datasets, "network", data_vars="all").transpose(..., "network")
    times = time_coord(tensor["time"].values[kept])[1:]
    return networks.assign(joined.astype(np.float32)).assign_coords(part_time=("part_time", *times))
