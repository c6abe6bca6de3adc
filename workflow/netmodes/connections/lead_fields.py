"""A subject's lead field, in the signals that its sensors can tell apart."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

#: About this many sources are tried in all, and at least this many in each parcel.
N_SOURCES, FEWEST_IN_PARCEL = 5000, 8
#: Only this many signals are kept, those that the sources reach best.
MOST_SIGNALS = 80
#: Directions this far below the strongest in variance are empty but for rounding.
EMPTY = 1e-9


def source_counts(series: xr.Dataset) -> np.ndarray:
    """Return how many sources to try in each parcel of a file of series."""
    counts = np.bincount(series["source_node"].values)
    shares = np.round(counts * N_SOURCES / counts.sum()).astype(int)
    return np.maximum(np.minimum(shares, counts), FEWEST_IN_PARCEL)


@dataclass(frozen=True)
class LeadField:
    """The parcels' series are mixtures of the sensors, and this undoes the mixing.

    In its signals, independent noise at the sensors is white. So, roughly, are the errors of a
    head model.
    """

    #: (signal, node)
    unmixing: np.ndarray
    #: (source, signal), with the sources in the order of their parcels.
    gain: np.ndarray

    @classmethod
    def of(cls, series: xr.Dataset, counts: np.ndarray) -> "LeadField":
        """Read it from a file of series, with `counts` evenly spread sources in the parcels."""
        nodes, chosen = series["source_node"].values, []
        for node, count in enumerate(counts):
            own = np.flatnonzero(nodes == node)
            chosen.append(own[np.linspace(0, len(own) - 1, count).round().astype(int)])
        variances, directions = np.linalg.eigh(series["sensor_noise"].values)
        is_used = variances > EMPTY * variances[-1]
        unmixing = (directions[:, is_used] / np.sqrt(variances[is_used])).T
        gain = unmixing @ series["lead_field"].values[:, np.concatenate(chosen)]
        strongest = np.linalg.eigh(gain @ gain.T)[1][:, -MOST_SIGNALS:].T
        # Their unit does not matter, and this one keeps squares within the range of float32.
        unmixing = strongest @ unmixing
        unmixing /= np.abs(unmixing).max() * np.abs(series["series"].values).max()
        return cls(unmixing.astype(np.float32), (strongest @ gain).T.astype(np.float32))
