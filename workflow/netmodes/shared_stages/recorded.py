"""The signals behind one subject's tensor, for the steps that go back to them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr


class Recorded(NamedTuple):
    """Just the trials or samples that the tensor was made from."""

    #: The subject's ``parcels.nc`` or ``continuous.nc``.
    series: xr.Dataset
    #: For each condition, (trial, node, sample). A continuous condition is one trial.
    signals: Sequence[np.ndarray]
    #: The sample at each of the tensor's times, or None for continuous data.
    samples: np.ndarray | None = None

    @classmethod
    def of_continuous(cls, series: xr.Dataset, signals: np.ndarray) -> "Recorded":
        """Return it from (condition, node, sample) `signals`."""
        return cls(series, list(signals[:, None]))


def node_positions(series: xr.Dataset) -> np.ndarray | None:
    """Return the (node, xyz) positions in mm that a subject's file of series gives, if any."""
    return np.column_stack([series[axis] for axis in "xyz"]) if "x" in series.coords else None
