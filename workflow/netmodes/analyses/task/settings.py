"""The ``connectivity`` block of the config."""

from typing import Annotated, Literal

from pydantic import Field

from netmodes.config.analysis import AnalysisBlock
from netmodes.config.bands import SUBTRACT_EVOKED, Cycles, Metric, Morlet, morlet_keys
from netmodes.config.base import Count, Positive, key
from netmodes.config.shared import SharedBlocks

_WAVELETS = morlet_keys(4, 45, 42, (3, 15))


class Connectivity(Morlet, AnalysisBlock):
    block_name = "connectivity"
    about = "The tensors of `task`, with its contrasts and effects."
    uses_trials = True
    uses_contrasts = True

    metric: Literal[Metric, "aec"] = key(
        "wpli",
        "The measure of coupling across trials. `aec` is the correlation of orthogonalised "
        "amplitudes; the others are of phase.",
    )
    fmin: Positive = _WAVELETS[0]
    fmax: Positive = _WAVELETS[1]
    n_freqs: int = _WAVELETS[2]
    cycles: Cycles = _WAVELETS[3]
    decim: Count = key(1, "Keep every this-many-th sample.")
    subtract_evoked: bool = key(False, SUBTRACT_EVOKED)
    n_trials: Literal["all", "equal"] | Annotated[int, Field(ge=2)] = key(
        "all",
        "Use all trials, a random draw of this many, or with `equal` as many as the subject with "
        "the fewest has. The noise floor of wPLI is about 1.13/√trials.",
    )

    @property
    def fewest_trials(self) -> int:
        """A draw needs as many as it draws."""
        return self.n_trials if isinstance(self.n_trials, int) else 0

    def problems(self, settings: SharedBlocks) -> list[str]:
        """The jackknife is that of wPLI."""
        return [
            f"contrasts ({each.name}): a regressor needs connectivity.metric: wpli."
            for each in settings.contrasts
            if each.regressor and self.metric != "wpli"
        ]


BLOCK = Connectivity
