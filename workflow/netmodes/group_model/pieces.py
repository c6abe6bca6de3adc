"""Components that are pieces of one network.

Where a network lifts the t-values above the floor, it lifts their noise too. CP then gains more
from cutting that network into an early and a late piece, or a low and a high one, than from fitting
anything else. Such pieces overlap and have similar maps, which two networks seldom do.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from netmodes.arrays import unit_centred
from netmodes.decomposition.cp import MODES, Solver, cosines, normalise, polish
from netmodes.decomposition.stream import Stream
from netmodes.group_model.limits import OVERLAP, SAME_NETWORK


def likeness(factors: Sequence[np.ndarray]) -> np.ndarray:
    """Return the (component, component) correlation of the maps of those that overlap, or 0."""
    courses, spectra, maps = factors
    overlap = np.minimum(cosines(courses, courses), cosines(spectra, spectra)) > OVERLAP
    np.fill_diagonal(overlap, False)
    return overlap * (unit_centred(maps) @ unit_centred(maps).T)


def join_pieces(stream: Stream, fitted: xr.Dataset, seed: int, how: Solver) -> xr.Dataset:
    """Return `fit_rank`'s result with the pieces of each network joined, the most alike first."""
    while fewer := _with_one_joined(fitted):
        while fewer:
            fitted, fewer = fewer, _with_one_joined(fewer)
        fitted = polish(stream, fitted, seed, how)  # in which other components may become pieces
    return fitted


def _with_one_joined(fitted: xr.Dataset) -> xr.Dataset | None:
    """Return the fit with its two most alike pieces as one component, or None if it has none."""
    units, weights = normalise([fitted[mode].values for mode in MODES])
    alike = likeness(units)
    if alike.max() <= SAME_NETWORK:
        return None
    pair = np.array(np.unravel_index(alike.argmax(), alike.shape))
    lighter, heavier = pair[np.argsort(weights[pair])]
    fitted = fitted.copy(deep=True)
    for mode, joined in zip(MODES, _as_one(units, weights, pair), strict=True):
        fitted[mode][heavier] = joined
    fitted["stability"][heavier] = np.nan  # other starts may have cut it in other ways
    return fitted.drop_isel(component=lighter)


def _as_one(units: Sequence[np.ndarray], weights: np.ndarray, pair: np.ndarray) -> list[np.ndarray]:
    """Return the weighted means of a `pair`'s modes, with the size that best fits their sum."""
    means = [weights[pair] @ unit[pair] for unit in units]
    means = [mean / np.linalg.norm(mean) for mean in means]
    overlaps = np.prod([unit[pair] @ mean for unit, mean in zip(units, means, strict=True)], axis=0)
    return [means[0] * (weights[pair] @ overlaps), *means[1:]]


def piece_of(factors: Sequence[np.ndarray]) -> np.ndarray:
    """Return the earlier component that each is a piece of, or −1. They are sorted by weight."""
    alike = np.tril(likeness(factors))
    return np.where(alike.max(axis=1) > SAME_NETWORK, alike.argmax(axis=1), -1)
