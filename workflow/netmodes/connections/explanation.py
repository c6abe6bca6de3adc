"""What the fit says of one network."""

from dataclasses import dataclass, field

import numpy as np

#: No end leads with a smaller mean index than this. Errors that all subjects' head models share can
#: give as much without any delay. A quarter cycle's delay between two bursts gives about 0.3.
LEAST_SLOPE = 0.1


@dataclass(frozen=True)
class Connection:
    """Two parcels, by their numbers, between whose sources the lagged coupling changed."""

    ends: tuple[int, int]
    alternatives: tuple[list[int], list[int]]
    #: Its size, as a share of the strongest connection's.
    strength: float
    #: The share of resamples of the subjects that give both its ends, and keep it.
    support: float
    #: The subjects' mean phase slope index, which is positive if the first end leads.
    phase_slope: float
    #: The p-value of that mean, corrected for the network's connections.
    lead_p: float

    def leader(self, alpha: float) -> int | None:
        """Return the end that leads, if the data can tell at this level."""
        if self.lead_p <= alpha and abs(self.phase_slope) >= LEAST_SLOPE:
            return self.ends[0 if self.phase_slope > 0 else 1]
        return None


@dataclass(frozen=True)
class Explanation:
    """`extent` is ``focal`` if there are connections, and else ``diffuse`` or ``unresolved``."""

    extent: str
    connections: list[Connection] = field(default_factory=list)
    #: The share of the change that the fit explains, in the median subject.
    explained: float = np.nan
    #: The fit's parcels, from the one that explains most.
    parcels: list[int] = field(default_factory=list)
