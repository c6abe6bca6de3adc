"""`find_networks`: from a group's tensor to ``networks.nc``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from netmodes.compute.threads import use_threads
from netmodes.edges import node_names, require_all_edges
from netmodes.errors import InputError
from netmodes.networks.between import Between
from netmodes.networks.bundles import bundle_edges, edge_weights
from netmodes.networks.describe import describe, project
from netmodes.networks.design import Design
from netmodes.networks.floors import require_equal_floors
from netmodes.networks.mixing import estimate_mixing
from netmodes.networks.parts import add_parts
from netmodes.networks.schemes import SurrogateScheme, between_subjects, paired, time_locked
from netmodes.networks.search import Network, Search
from netmodes.networks.smoothing import smooth, tested_cells
from netmodes.networks.thinning import FEWEST_TIMES
from netmodes.statistics.trial_counts import require_equal_counts
from netmodes.user_data.tensors import as_tensor

#: Each variable's dimensions before ``network``, and its type. Tables keep this order.
VARIABLES: dict[str, tuple[tuple[str, ...], Any]] = {
    "p": ((), float),
    "significant": ((), bool),
    "direction": ((), str),
    "peak_time": ((), float),
    "peak_freq": ((), float),
    "start_time": ((), float),
    "stop_time": ((), float),
    "at_border": ((), bool),
    "effect": ((), float),
    "effect_low": ((), float),
    "effect_high": ((), float),
    "n_showing": ((), int),
    "replication": ((), float),
    "n_bundles": ((), int),
    "expected_effect": ((), float),
    "expected_low": ((), float),
    "expected_high": ((), float),
    "start_freq": ((), float),
    "stop_freq": ((), float),
    "at_freq_border": ((), bool),
    "no_baseline": ((), bool),
    "spectral": (("freq",), float),
    "spatial": (("edge",), float),
    "bundle": (("edge",), int),
    "temporal": (("subject", "time"), float),
    "by_condition": (("subject", "condition", "time"), float),
    "subject_effect": (("subject",), float),
    "change": (("time", "freq"), float),
    "baseline": (("time", "freq"), bool),
    "freq_weight": (("freq",), float),
    "active": (("time",), bool),
    "resting": (("time",), bool),
}


def find_networks(
    tensor: Any,
    *,
    n_surrogates: int = 1000,
    seed: int = 0,
    alpha: float = 0.05,
    crosstalk: ArrayLike | None = None,
    between: Sequence[Any] | None = None,
    covariates: Mapping[str, Sequence[Any]] | None = None,
) -> xr.Dataset:
    """Find the sets of edges whose coupling rises or falls at the same time across subjects.

    There is no rank to choose. Networks are taken out one after another for as long as the
    strongest that is left beats the surrogates, in which each subject is shifted in time.

    Parameters
    ----------
    tensor : xarray.DataArray, shape (subject, [condition,] time, freq, edge)
        Or whatever `as_tensor` takes, such as a list of the subjects' tensors. Times are in
        seconds. With two conditions, the networks are those that differ between them, and the
        surrogates flip each subject's difference. Both need equally many trials in each subject.
        Cells that the coordinate ``near_end`` marks, or where ``tested`` is false, take no part.
    n_surrogates, seed : int
        How many surrogates to draw, and from which seed.
    alpha : float
        The chance of finding any network where there is none.
    crosstalk : array, shape (node, node), optional
        How much the nodes' signals mix, from 0 to 1, as in ``parcels.nc``. It decides which edges
        form a bundle. By default it is estimated from the tensor's noise.
    between : sequence, shape (subject,), optional
        One of two labels for each subject, or a score. The networks are then those whose change
        differs between the groups or follows the score, and the surrogates permute the subjects.
        All must have equally many trials, as every metric's noise floor depends on that number.
    covariates : mapping of str to sequence, optional
        Numbers or labels for each subject, whose effects are allowed for in testing `between`.

    Returns
    -------
    xarray.Dataset
        As ``networks.nc`` in docs/outputs.md: the significant networks, sorted by ``p``, with their
        ``spectral``, ``spatial`` and ``temporal`` profiles and their ``bundle`` of each edge. There
        may be none. ``effect`` is inflated by the search, so report ``expected_effect``, which is
        what new subjects should show. If nothing could be tested, the attribute ``not_tested``
        says why.
    """
    tensor = in_order(as_tensor(tensor))
    if not 0 < alpha < 1 or alpha * (n_surrogates + 1) < 1:
        raise InputError(
            f"No p-value can reach alpha = {alpha:g} with {n_surrogates} surrogates. Keep alpha "
            "between 0 and 1, and draw at least 1/alpha of them."
        )
    if between is None and covariates is not None:
        raise InputError("covariates need `between`, the groups or the score that is tested.")
    model = None if between is None else _checked_between(tensor, between, covariates)
    tensor = _with_subjects_of(model, tensor)
    design = replace(Design.of(tensor), covariates=model.covariates if model else ())
    if model:
        scheme = between_subjects(model, not design.is_contrast, n_surrogates, seed)
    elif design.is_contrast:
        scheme = paired(design.conditions, len(tensor), n_surrogates, seed, alpha)
    else:
        scheme = time_locked(len(tensor), n_surrogates, seed)
    mixing = _checked_crosstalk(crosstalk, tensor)
    tested = tested_cells(tensor).assign_coords(time=tensor["time"].values)
    attrs: dict[str, Any] = {"alpha": alpha, "n_surrogates": len(scheme.weights) // scheme.n_sets}
    attrs |= design.as_attrs()
    if "metric" in tensor.attrs:
        attrs["metric"] = tensor.attrs["metric"]
    if reason := _why_not(tensor, tested, scheme, alpha):
        nothing = _dataset([], tensor, xr.zeros_like(tested), attrs | {"not_tested": reason})
        return add_parts(nothing.assign(next_p=np.nan, floor_changed=False), tensor, scheme)

    with use_threads():
        require_equal_floors(tensor, scheme)
        data = smooth(tensor, tested.values, scheme.is_centred)
        mixing = estimate_mixing(data) if mixing is None else mixing
        search = Search(data, scheme, alpha, seed).run()
        found = [_edges_of(each, search.threshold, mixing) for each in search.networks]
        weights = np.array([edge_weights(each["spatial"], each["bundle"]) for each in found])
        maps = project(tensor, weights.T)
    for index, network in enumerate(search.networks):
        found[index] |= describe(network, maps[..., index], tested, data, scheme)
        found[index]["significant"] = True
    tested = tested & data.tested.any(axis=1)
    networks = _dataset(found, tensor, tested, attrs | {"not_tested": ""}).assign(
        next_p=search.next_p,
        floor_changed=search.floor_changed,
        crosstalk=(("node", "other_node"), mixing),
        null_evidence=(("surrogate_set", "surrogate"), search.null_evidence()),
    )
    return add_parts(networks, tensor, scheme)


def in_order(tensor: xr.DataArray) -> xr.DataArray:
    """Return a group's tensor as (subject, [condition,] time, freq, edge), or refuse it."""
    dims = tensor.dims
    outer = ("subject", "condition") if "condition" in dims else ("subject",)
    order = (*outer, "time", "freq", "edge")
    if set(dims) != set(order) or not tensor.size:
        raise InputError(
            "Need a non-empty xarray.DataArray with the dimensions subject, time, freq and edge, "
            f"and for a contrast condition. It has {dims}. Give the subjects' tensors as a list, "
            "or join them with xarray.concat(tensors, 'subject')."
        )
    if not {"time", "freq"} <= set(tensor.coords):
        raise InputError("The tensor needs the coordinates time, in seconds, and freq, in Hz.")
    if tensor.sizes.get("condition", 2) != 2:
        raise InputError(f"A contrast has two conditions, not {tensor.sizes['condition']}.")
    if "condition" in dims:
        require_equal_counts(*(tensor.isel(condition=side) for side in range(2)))
    return tensor if tensor.dims == order else tensor.transpose(*order)


def _checked_crosstalk(crosstalk: ArrayLike | None, tensor: xr.DataArray) -> np.ndarray | None:
    n_nodes = require_all_edges(tensor)
    if crosstalk is None:
        return None
    if isinstance(crosstalk, xr.DataArray) and "node" in crosstalk.coords:
        places = crosstalk.indexes["node"].astype(str).get_indexer(node_names(tensor))
        if places.min() >= 0:
            crosstalk = crosstalk.values[np.ix_(places, places)]
    mixing = np.abs(np.asarray(crosstalk, float))
    if mixing.shape != (n_nodes, n_nodes) or not np.isfinite(mixing).all():
        raise InputError(f"crosstalk must hold {n_nodes} × {n_nodes} numbers, not {mixing.shape}.")
    return mixing


def _checked_between(
    tensor: xr.DataArray, values: Sequence[Any], covariates: Mapping[str, Sequence[Any]] | None
) -> Between:
    if len(values) != len(tensor):
        raise InputError(f"between has {len(values)} values for {len(tensor)} subjects.")
    if "n_trials" in tensor.coords and np.ptp(counts := tensor["n_trials"].values):
        raise InputError(
            f"The subjects have {counts.min()} to {counts.max()} trials, which by itself makes "
            f"their coupling differ. Compute each one's tensor from {counts.min()} of its trials."
        )
    return Between(list(values), covariates)


def _with_subjects_of(between: Between | None, tensor: xr.DataArray) -> xr.DataArray:
    """Return the tensor with the coordinates that say how this search compares its subjects."""
    if between is None:
        return tensor
    name, kind = ("group", str) if between.groups else ("score", float)
    labels = {name: between.values.astype(kind), "subject_weight": between.weights}
    tensor = tensor.drop_vars("group", errors="ignore")  # it names the groups that are compared
    return tensor.assign_coords({name: ("subject", values) for name, values in labels.items()})


def _why_not(
    tensor: xr.DataArray, tested: xr.DataArray, scheme: SurrogateScheme, alpha: float
) -> str:
    """Why there can be no test, or nothing."""
    if scheme.between and (reason := scheme.between.why_not(alpha)):
        return reason
    if len(tensor) < scheme.fewest_subjects:
        return f"the test needs {scheme.fewest_subjects} subjects or more, and has {len(tensor)}"
    if tested.sum("time").max() < (FEWEST_TIMES if scheme.is_centred else 1):
        return "too few times lie far enough from the trials' ends"
    return ""


def _edges_of(network: Network, threshold: float, mixing: np.ndarray) -> dict[str, Any]:
    scores, spatial = network.outline.edge_scores, np.maximum(network.edge_change, 0)
    bundle = bundle_edges(spatial, scores >= min(threshold, scores.max()), mixing)
    spatial = spatial / max(np.linalg.norm(spatial), 1e-30)
    return {"spatial": spatial, "bundle": bundle, "n_bundles": bundle.max() + 1}


def _dataset(
    found: list[dict[str, Any]], tensor: xr.DataArray, tested: xr.DataArray, attrs: dict[str, Any]
) -> xr.Dataset:
    variables = {}
    for name, (dims, kind) in VARIABLES.items():
        if set(dims) <= set(tensor.dims):
            values = np.array([each[name] for each in found], kind)
            values = values.reshape(len(found), *(tensor.sizes[dim] for dim in dims))
            variables[name] = (*dims, "network"), np.moveaxis(values, 0, -1)
    coords = {
        name: coord.variable.compute()
        for name, coord in tensor.coords.items()
        if name not in ("tested", "touches_edge", "near_end")
    }
    coords |= {dim: tensor[dim].variable for dim in ("time", "freq")}
    labels = {"network": np.arange(len(found)), "tested": tested.variable}
    return xr.Dataset(variables, coords | labels, attrs)
