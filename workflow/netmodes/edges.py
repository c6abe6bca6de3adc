"""Edges run in ``numpy.triu_indices(n, 1)`` order."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from netmodes.errors import InputError

#: Within this many σ of the data's end, a wavelet is cut enough to shift every subject's values
#: alike, which would pass for a response.
NEAR_END = 2


def edge_coords(n_nodes: int, names: Sequence[str] | None = None) -> dict[str, Any]:
    """Return the coordinates ``node_a`` and ``node_b``: names, or else node numbers."""
    labels = np.arange(n_nodes) if names is None else np.asarray(names)
    if n_nodes < 2 or len(labels) != n_nodes:
        raise InputError(f"Need two nodes or more, each with a name: got {n_nodes} nodes.")
    a, b = np.triu_indices(n_nodes, 1)
    return {"node_a": ("edge", labels[a]), "node_b": ("edge", labels[b])}


def count_nodes(n_edges: int) -> int:
    """Return the number of nodes whose pairs make `n_edges`."""
    return (1 + math.isqrt(1 + 8 * n_edges)) // 2


def node_names(labelled: xr.DataArray | xr.Dataset) -> list[str]:
    """Return the nodes, in order, of anything with edges. Without names they are numbered."""
    if "node_a" not in labelled.coords:
        return [str(number) for number in range(count_nodes(labelled.sizes["edge"]))]
    others = labelled["node_b"].values[: count_nodes(labelled.sizes["edge"]) - 1]
    return [str(name) for name in (labelled["node_a"].values[0], *others)]


def time_coord(seconds: np.ndarray) -> tuple[str, np.ndarray, dict[str, str]]:
    """Return the coordinate ``time``, with its unit."""
    return "time", seconds, {"units": "s"}


def freq_coord(hertz: np.ndarray) -> tuple[str, np.ndarray, dict[str, str]]:
    """Return the coordinate ``freq``, with its unit."""
    return "freq", hertz, {"units": "Hz"}


def end_marks(room: np.ndarray, sigma: np.ndarray) -> dict[str, Any]:
    """``near_end``, from each time's seconds to the nearer end and each wavelet's σ in seconds."""
    return {"near_end": (("time", "freq"), room[:, None] < NEAR_END * sigma)}


def require_all_edges(labelled: xr.DataArray | xr.Dataset) -> int:
    """Return the number of nodes, if the edges are all their pairs in our order."""
    n_edges = labelled.sizes["edge"]
    n_nodes = count_nodes(n_edges)
    if n_nodes * (n_nodes - 1) // 2 != n_edges:
        raise InputError(
            f"{n_edges} edges are not all the pairs of any set of nodes. To use fewer edges, keep "
            "every edge between the nodes that you choose."
        )
    if "node_a" in labelled.coords and labelled["node_a"].ndim == 1:
        for end, (_, names) in edge_coords(n_nodes, node_names(labelled)).items():
            if not np.array_equal(labelled[end].values.astype(str), names):
                raise InputError(
                    "The edges are not all pairs of their nodes in numpy.triu_indices order. "
                    "Select them with a mask, which keeps that order."
                )
    return n_nodes
