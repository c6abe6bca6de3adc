"""Whether a model's components recur at other ranks, as Zhu et al. 2020 show for theirs."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from netmodes.arrays import unit_centred
from netmodes.decomposition.cp import cosines


def persistence(model: xr.Dataset, fitted: Sequence[xr.Dataset]) -> xr.Dataset:
    """Return ``persistence.nc``: each component's similarity to its best match at each rank.

    `fitted` are results of `fit_rank`. The similarity is the correlation of two maps times the
    cosine of their spectra. A cosine of maps would be high for any two, since all are positive.
    """
    maps, spectra = unit_centred(model["spatial"].values.T), model["spectral"].values.T

    def best_matches(other: xr.Dataset) -> np.ndarray:
        alike = maps @ unit_centred(other["spatial"].values).T
        return (alike * cosines(spectra, other["spectral"].values)).max(axis=1).clip(0, 1)

    return xr.Dataset(
        {"similarity": (("rank", "component"), [best_matches(each) for each in fitted])},
        {"rank": [each.sizes["component"] for each in fitted], "component": model["component"]},
    )
