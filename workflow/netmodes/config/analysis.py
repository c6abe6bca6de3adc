"""What the config asks of an analysis's own block of keys."""

from typing import ClassVar

from netmodes.config.bands import Band
from netmodes.config.base import Selection
from netmodes.config.shared import SharedBlocks


class AnalysisBlock(Band):
    """An analysis's keys, and what it needs of the shared stages."""

    #: The block's key in the config, and its line in ``config/README.md``.
    block_name: ClassVar[str]
    about: ClassVar[str]
    #: Whether it reads ``conditions`` and ``epochs``; ``contrasts``, with ``effects`` and
    #: ``hypotheses``; and ``stimulus``.
    uses_trials: ClassVar[bool] = False
    uses_contrasts: ClassVar[bool] = False
    uses_stimulus: ClassVar[bool] = False
    #: Whether it has no result without the model of ``decomposition``.
    needs_decomposition: ClassVar[bool] = False

    @property
    def works_on(self) -> str:
        """``sensors``, which need no anatomy; ``parcels``; or ``vertices``."""
        return "parcels"

    @property
    def fewest_trials(self) -> int:
        """What a subject needs in each condition, where that is more than ``epochs.min_trials``."""
        return 0

    @property
    def selections(self) -> list[Selection]:
        """Its own keys that select events."""
        return []

    def problems(self, settings: SharedBlocks) -> list[str]:
        """Sentences on keys that do not fit each other, or the rest of the config."""
        return []
