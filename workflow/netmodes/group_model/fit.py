"""`fit_group_cp`: the group model's whole chain, as the workflow's rules run it."""

from typing import Any

import xarray as xr

from netmodes.compute.threads import use_threads
from netmodes.decomposition.bases import basis_size
from netmodes.decomposition.compress import compress
from netmodes.decomposition.cp import Solver, finish, fit_rank, require_positive
from netmodes.decomposition.rank import diffit
from netmodes.decomposition.stream import Stream
from netmodes.errors import InputError
from netmodes.group_model.change import group_change
from netmodes.group_model.courses import with_subjects
from netmodes.group_model.pieces import join_pieces
from netmodes.group_model.significance import group_stats
from netmodes.networks.design import Design
from netmodes.networks.find import find_networks, in_order
from netmodes.user_data.tensors import as_tensor


def fit_group_cp(
    tensor: Any,
    rank: int | None = None,
    *,
    max_rank: int = 10,
    repeats: int = 5,
    seed: int = 0,
    networks: xr.Dataset | None = None,
) -> xr.Dataset:
    """Factor the change that the subjects share by nonnegative CP, and test its components.

    Unlike `find_networks`, it can tell apart networks that overlap in time and frequency. Unlike
    `fit_cp`, it spends no component on steady coupling or on a single subject.

    Parameters
    ----------
    tensor : xarray.DataArray, shape (subject, [condition,] time, freq, edge)
        As for `find_networks`.
    rank : int, optional
        Number of components. By default DIFFIT chooses it, and pieces of one network are joined.
    max_rank : int
        Without a `rank`, the ranks from 1 to this are fitted.
    repeats, seed : int
        As for `fit_cp`.
    networks : xarray.Dataset, optional
        The result of `find_networks` for this tensor, whose surrogates and ``alpha`` the test
        uses. By default that search is run with its defaults.

    Returns
    -------
    xarray.Dataset
        The variables of ``model.nc`` and ``stats.nc`` in docs/outputs.md, such as ``p``,
        ``direction``, ``spectral``, ``spatial``, ``group_course`` and the subjects' ``temporal``.
    """
    require_positive(rank=1 if rank is None else rank, max_rank=max_rank, repeats=repeats)
    tensor = in_order(as_tensor(tensor))
    if tensor.sizes.get("condition", 2) != 2:
        raise InputError(f"The model is of one condition or two, not {tensor.sizes['condition']}.")
    networks = find_networks(tensor, seed=seed) if networks is None else networks
    _require_search_of(tensor, networks)
    ranks, how = [rank] if rank else range(1, max_rank + 1), Solver()
    with use_threads():
        change = group_change(tensor, networks)
        stream = Stream(change["change"])
        compressed = compress(stream, basis_size(ranks[-1]), seed)
        fits = {each: fit_rank(stream, compressed, each, repeats, seed, how) for each in ranks}
        chosen = rank or int(diffit(fits, int(change["n_networks"]))["chosen_rank"])
        model = finish_group(stream, fits[chosen], tensor, seed, how, join=not rank)
    stats = group_stats(model, change)
    return model.assign(stats.data_vars).assign_attrs(stats.attrs)


def finish_group(
    stream: Stream, fitted: xr.Dataset, tensor: xr.DataArray, seed: int, how: Solver, join: bool
) -> xr.Dataset:
    """Return ``model.nc`` from one rank's fit to the change. With `join`, pieces are joined."""
    joined = join_pieces(stream, fitted, seed, how) if join else fitted
    model = with_subjects(finish(stream, joined, seed, how), tensor)
    return model.assign(
        n_joined=fitted.sizes["component"] - joined.sizes["component"],
        polish_gain=model["polish_gain"].clip(0),  # joining loses fit
    )


def _require_search_of(tensor: xr.DataArray, networks: xr.Dataset) -> None:
    is_search = isinstance(networks, xr.Dataset) and (
        "null_evidence" in networks or networks.attrs.get("not_tested")
    )
    if not is_search or Design.of(networks).is_between or Design.of(networks).weights:
        raise InputError(
            "networks must be the result of find_networks(tensor), without `between` or `weights`."
        )
    if odd := [dim for dim, size in tensor.sizes.items() if networks.sizes.get(dim) != size]:
        raise InputError(f"networks is of another tensor: it differs in {odd[0]}. Search this one.")
