"""Choose the number of components by DIFFIT (Timmerman and Kiers 2000)."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from netmodes.compute.threads import use_threads
from netmodes.decomposition.bases import basis_size
from netmodes.decomposition.compress import compress
from netmodes.decomposition.cp import Solver, fit_rank, require_positive
from netmodes.decomposition.stream import Stream
from netmodes.errors import InputError
from netmodes.user_data.tensors import as_tensor

#: A rank stands out when it gains this many times more fit than any later one.
STANDS_OUT = 2.0
#: Smaller gains are rounding.
SMALLEST_GAIN = 1e-6


def sweep_ranks(
    tensor: Any,
    ranks: Iterable[int],
    *,
    repeats: int = 20,
    seed: int = 0,
    center: bool = False,
) -> xr.Dataset:
    """Fit each rank from several random starts, and choose one by DIFFIT.

    Parameters
    ----------
    tensor : xarray.DataArray, shape ([subject,] time, freq, edge)
        As for `fit_cp`.
    ranks : iterable of int
        The ranks to try, such as ``range(1, 41)``. The last can only be compared against.
    repeats, seed, center
        As for `fit_cp`.

    Returns
    -------
    xarray.Dataset
        ``fit``, ``iterations`` and ``converged``, each (rank, repeat); ``dif``, ``diffit``,
        ``salience``, ``stability`` and ``core_consistency``, each (rank,); ``chosen_rank``; and
        ``stands_out``, which is false when the curve is too flat to prefer any rank.
    """
    grid = sorted(set(ranks))
    if not grid:
        raise InputError("ranks is empty. Give the ranks to try, such as range(1, 11).")
    for rank in grid:
        require_positive(rank=rank, repeats=repeats)
    stream = Stream(as_tensor(tensor), center)
    with use_threads():
        compressed = compress(stream, basis_size(grid[-1]), seed)
        fits = {rank: fit_rank(stream, compressed, rank, repeats, seed, Solver()) for rank in grid}
    return diffit(fits)


def diffit(fitted: Mapping[int, xr.Dataset], n_known: int = 0) -> xr.Dataset:
    """Join `fit_rank`'s results as ``diffit.nc``.

    ``diffit`` is the paper's DIF(J)/DIF(J+1), which explodes when one gain happens to be near
    zero. So the choice goes by ``salience``: DIF(J) over the largest later gain. The two are equal
    wherever gains fall steadily. Rank 1 is no candidate, as the noise floor always wins there.
    Nor is a rank below `n_known`, the number of networks that are known to be there.
    """
    ranks = np.array(sorted(fitted))
    summaries = [
        fitted[rank][["fit", "iterations", "converged", "core_consistency"]].assign(
            stability=float(np.mean(fitted[rank]["stability"].values))
        )
        for rank in ranks
    ]
    sweep = xr.concat(summaries, "rank", data_vars="all").assign_coords(rank=ranks)
    fits = sweep["fit"].values
    dif = np.diff(fits.mean(axis=1), prepend=0 if ranks[0] == 1 else np.nan)
    dif /= np.diff(ranks, prepend=0)
    following = np.append(dif[1:], np.nan)
    largest_from_here = np.maximum.accumulate(dif[::-1])[::-1]
    largest_later = np.append(largest_from_here[1:], np.nan)
    standard_error = np.append(fits.std(axis=1)[1:] / np.sqrt(fits.shape[1]), np.nan)
    salience = dif / np.maximum(largest_later, np.maximum(standard_error, SMALLEST_GAIN))

    lowest = max(2, min(n_known, ranks[-1] - 1))
    candidates = np.where((ranks >= lowest) & np.isfinite(salience), salience, -np.inf)
    best = int(np.argmax(candidates)) if np.isfinite(candidates).any() else len(ranks) - 1
    return sweep.assign(
        dif=("rank", dif),
        diffit=("rank", dif / np.where(following > 0, following, np.nan)),
        salience=("rank", salience),
        chosen_rank=ranks[best],
        lowest_candidate=lowest,
        stands_out=bool(candidates[best] >= STANDS_OUT),
    ).assign_coords(repeat=np.arange(fits.shape[1]))
