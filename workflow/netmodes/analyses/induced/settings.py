"""The ``induced`` block of the config."""

from typing import Literal

from netmodes.config.analysis import AnalysisBlock
from netmodes.config.bands import SUBTRACT_EVOKED, Cycles, Morlet, morlet_keys
from netmodes.config.base import Count, Positive, key

_WAVELETS = morlet_keys(2, 20, 37, (3, 7))


class Induced(Morlet, AnalysisBlock):
    block_name = "induced"
    about = "Oscillations that a task induces."
    uses_trials = True
    needs_decomposition = True

    nodes: Literal["parcels", "vertices"] = key(
        "parcels", "Vertices lie on the grid of `source.spacing`, the same for all subjects."
    )
    fmin: Positive = _WAVELETS[0]
    fmax: Positive = _WAVELETS[1]
    n_freqs: int = _WAVELETS[2]
    cycles: Cycles = _WAVELETS[3]
    decim: Count = key(4, "Keep every this-many-th sample.")
    subtract_evoked: bool = key(False, SUBTRACT_EVOKED)

    @property
    def works_on(self) -> str:
        """The parcels or the vertices."""
        return self.nodes


BLOCK = Induced
