"""Which bursts are planted, and how the result is stated. Planning and the report need this too."""

from collections.abc import Mapping

import numpy as np

from netmodes.connections.regions import LOBES

#: The lobes, of which the two that lie deep count as one region.
REGION_OF = {lobe: lobe for lobe in LOBES} | dict.fromkeys(("cingulate", "insula"), "deep")
REGIONS = ("frontal", "parietal", "temporal", "occipital", "deep")
#: The standard deviation of a burst's envelope, in seconds.
BURST_WIDTH = 0.1
#: The share of bursts that must be found, for a moment to count as detectable.
POWER = 0.8
#: No larger moment is tried, in nA·m. It is beyond any source that a brain has.
LARGEST_MOMENT = 1024
#: One planting in this many is also placed, and tried with other amounts of data.
DETAILED_EVERY = 4
#: The numbers of subjects that the result is given for, as multiples of the study's own.
SUBJECT_SHARES = (0.5, 1, 2, 4)


def planted_freqs(freqs: np.ndarray, bands: Mapping[str, tuple[float, float]]) -> list[int]:
    """Return the place of the middle one of each band's `freqs`, or of all if no band has any."""
    within = [np.flatnonzero((freqs >= low) & (freqs < high)) for low, high in bands.values()]
    return sorted({int(own[len(own) // 2]) for own in within if len(own)}) or [len(freqs) // 2]
