"""From the cell with the most evidence to a whole network: its times, frequencies and edges."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

#: The shares of a network's peak that bound its core, and its extent.
CORE, EXTENT = 0.5, 0.1
#: A very strong network extends further: as far as its strongest edges have this mean score.
FAINT = 1.5
#: A network accounts for the cells in which it predicts a score of at least this.
NOTICEABLE = 0.5

Cell = tuple[int, int]


@dataclass
class Outline:
    """Arrays over (freq, time) are on the thinned grid. Larger means more involved."""

    sign: int
    peak: Cell
    #: (freq, time): the mean score of its strongest edges, as a share of that at the peak.
    plane: np.ndarray
    #: (freq, time)
    core: np.ndarray
    extent: np.ndarray
    #: (edge,): scores, averaged over the core and scaled to the peak.
    edge_scores: np.ndarray

    def mean_of(self, values: np.ndarray) -> np.ndarray:
        """(edge,): (freq, time, edge) `values` in the core, positive in the network's direction."""
        weights = self.plane[self.core]
        return self.sign * weights @ values[self.core] / (weights @ weights)

    def strongest_edges(self) -> np.ndarray:
        """(edge,) weights, which are zero below half the highest score."""
        return np.maximum(self.edge_scores - CORE * self.edge_scores.max(), 0) ** 2

    def cells(self) -> np.ndarray:
        """(freq, time, edge): what it accounts for, and a step to either side in time."""
        reach = ndimage.maximum_filter1d(self.plane * self.extent, 3, axis=1)
        return reach[:, :, None] * self.edge_scores > NOTICEABLE


def trace(scores: np.ndarray, sign: int, peak: Cell, threshold: float) -> Outline:
    """Alternate between the edges that are strong in its core, and where those edges are strong."""
    at_peak = sign * scores[peak]
    weights = np.maximum(at_peak - min(threshold, CORE * at_peak.max()), 0) ** 2
    outline = None
    for _ in range(3):
        plane = sign * (scores @ weights)
        if outline and plane[peak] <= 0:
            break
        faint = min(EXTENT, FAINT * weights.sum() / plane[peak])
        plane /= plane[peak]
        core, extent = region_around(peak, plane >= CORE), region_around(peak, plane >= faint)
        outline = Outline(sign, peak, plane, core, extent, at_peak)
        outline.edge_scores = outline.mean_of(scores)
        weights = outline.strongest_edges()
    assert outline
    return outline


def region_around(cell: Cell | int, mask: np.ndarray) -> np.ndarray:
    """Return the connected region of `mask` that holds `cell`."""
    labels = ndimage.label(mask)[0]
    return labels == labels[cell]
