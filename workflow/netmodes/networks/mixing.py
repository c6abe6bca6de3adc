"""How much the nodes' signals mix, for tensors that come without an inverse's cross-talk."""

import numpy as np

from netmodes.arrays import unit_centred
from netmodes.connectivity.edges import count_nodes
from netmodes.networks.smoothing import Smoothed

MOST_SAMPLES = 4000


def estimate_mixing(data: Smoothed) -> np.ndarray:
    """(node, node) cross-talk from the tensor's own noise.

    If nodes a and c mix by M, the noise of the edges (a, b) and (c, b) correlates by about M², for
    any third node b.
    """
    _, n_subjects, _, n_edges = data.values.shape
    n_nodes, cells = count_nodes(n_edges), np.argwhere(data.tested)
    if n_nodes < 4:
        return np.eye(n_nodes)
    stride = max(1, len(cells) * n_subjects // MOST_SAMPLES)
    freqs, times = cells[::stride].T
    noise = data.values[freqs, :, times].astype(np.float32)
    noise -= noise.mean(axis=1, keepdims=True)
    noise = unit_centred(noise.reshape(-1, n_edges).T)

    edge_of = np.zeros((n_nodes, n_nodes), int)
    edge_of[np.triu_indices(n_nodes, 1)] = np.arange(n_edges)
    edge_of += edge_of.T
    correlations = np.array([noise[edges] @ noise[edges].T for edges in edge_of])
    third = np.arange(n_nodes)
    correlations[third, third, :] = correlations[third, :, third] = np.nan
    squared = np.nanmedian(correlations, axis=0)
    # A square root would make much of chance correlations, whose size the negative ones show.
    chance = -np.median(squared[squared < 0]) if squared.min() < 0 else 0
    mixing = np.sqrt(np.where(squared > 4 * chance, squared, 0))
    np.fill_diagonal(mixing, 1)
    return mixing
