"""The groups' coupled model, a pooled model that is blind to them, and the test."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from netmodes.analyses.coupled.choice import (
    paper_rank,
    rank_above_noise,
    spectral_moments,
    stable_networks,
    suggest_sharing,
)
from netmodes.analyses.coupled.settings import Coupled
from netmodes.config.stages import Statistics
from netmodes.decomposition.bases import basis_size
from netmodes.decomposition.compress import compress
from netmodes.decomposition.coupled import Coupling, Groups
from netmodes.decomposition.cp import Solver, finish, fit_rank
from netmodes.decomposition.diagnosis import diagnose, is_floor
from netmodes.decomposition.stream import Stream
from netmodes.errors import InputError
from netmodes.statistics.contrasts import group_difference
from netmodes.statistics.reach import too_few_to_split
from netmodes.tables.components import peak_freq, strongest

#: The pooled model needs room for both groups' own networks.
POOLED_RANK, POOLED_REPEATS = 1.5, 5
#: A group's network is tested through the pooled component that is at least this congruent with it.
SAME_NETWORK = 0.8
#: A group's own network recurs if this share of the runs found it.
RECURRING = 0.5


def fit_groups(
    tensor: xr.DataArray, groups: Mapping[str, str], settings: Coupled, seed: int, scratch: Path
) -> tuple[xr.Dataset, xr.Dataset]:
    """The best run's model with the suggested sizes, and the networks that recur over the runs."""
    labels = np.array([groups[subject] for subject in tensor["subject"].values])
    tensors = {name: tensor.isel(subject=labels == name) for name in sorted(set(groups.values()))}
    suggested = max(rank_above_noise(each, settings.window) for each in tensors.values())
    by_paper = max(paper_rank(spectral_moments(Stream(each))) for each in tensors.values())
    rank = suggested if settings.rank == "auto" else settings.rank
    both = Groups(tensors, rank, seed, scratch)
    suggestion = suggest_sharing(both, rank).assign(suggested_rank=suggested, paper_rank=by_paper)
    shared = [
        int(suggestion[f"suggested_{mode}"]) if given == "auto" else given
        for mode, given in (
            ("spectral", settings.shared_spectral),
            ("spatial", settings.shared_spatial),
        )
    ]
    if max(shared) > rank:
        raise InputError(
            f"The suggested rank is {rank}, so {max(shared)} cannot be shared. Set coupled.rank."
        )
    coupling = Coupling(rank, *shared)
    runs = both.fit_runs(coupling, settings.repeats, settings.tol, settings.max_iter)
    model = _side_by_side(both.finish(runs, coupling), labels, tensor).merge(suggestion)
    model["run_fit"] = ("repeat", [run.fit for run in runs])
    model["converged"] = ("repeat", [run.converged for run in runs])
    coords = {name: tensor[name].variable for name in ("freq", "node_a", "node_b")}
    return model, stable_networks(runs, coupling, both.names, seed).assign_coords(coords)


def _side_by_side(
    models: Mapping[str, xr.Dataset], labels: np.ndarray, like: xr.DataArray
) -> xr.Dataset:
    """One file: each group's factors along ``group``, and all subjects along ``subject``."""
    first = next(iter(models.values()))
    each = [m[["spectral", "spatial", "time_course", "weight", "fit"]] for m in models.values()]
    model = xr.concat(each, "group", data_vars="all").assign_coords(group=list(models))
    loadings = xr.concat([m["loading"] for m in models.values()], "subject")
    return model.merge(first[["shares_spectrum", "shares_edges", "objective"]]).assign(
        loading=loadings.sel(subject=like["subject"].values), subject_group=("subject", labels)
    )


def fit_pooled(tensor: xr.DataArray, settings: Coupled, seed: int, scratch: Path) -> xr.Dataset:
    """One CP model of everyone. It never sees the labels, so they can be permuted afterwards."""
    stream = Stream(tensor)
    how = Solver(tol=settings.tol, max_iter=settings.max_iter, polish_iter=5)
    rank = rank_above_noise(tensor, settings.window) if settings.rank == "auto" else settings.rank
    rank = math.ceil(POOLED_RANK * rank)
    compressed = compress(stream, basis_size(rank), seed, scratch)
    return finish(stream, fit_rank(stream, compressed, rank, POOLED_REPEATS, seed, how), seed, how)


def subject_scores(pooled: xr.Dataset) -> xr.DataArray:
    """Each subject's mean strength of each component, over the windows that hold data."""
    strength = pooled["temporal"].where(~pooled["filled"]).mean("time") * pooled["weight"]
    return strength.drop_vars("filled", errors="ignore")


def group_stats(
    pooled: xr.Dataset, networks: xr.Dataset, groups: list[str], statistics: Statistics, seed: int
) -> xr.Dataset:
    """``stats.nc``: the test of the pooled components, and what it says of the groups' own."""
    stats = group_difference(
        subject_scores(pooled),
        groups,
        n_surrogates=statistics.n_surrogates,
        seed=seed,
        alpha=statistics.alpha,
    )
    stats = with_networks(stats, pooled, networks)
    stats["n_windows"] = (~pooled["filled"]).sum("time").variable
    n_first = groups.count(groups[0])
    why_not = too_few_to_split(n_first, len(groups) - n_first, statistics.alpha)
    return stats.assign(diagnose(stats)).assign_attrs(not_tested=why_not)


def with_networks(stats: xr.Dataset, pooled: xr.Dataset, networks: xr.Dataset) -> xr.Dataset:
    """Add the pooled patterns, and give each group's own network the p-value of its twin."""
    congruence = np.prod(
        [networks[m].values.T @ pooled[m].values for m in ("spectral", "spatial")], axis=0
    )
    twin, likeness = congruence.argmax(axis=1), congruence.max(axis=1)
    p = np.where(likeness >= SAME_NETWORK, stats["p"].values[twin], np.nan)
    in_own_group = stats["stronger_in"].values[twin] == networks["group"].values
    return stats.merge(pooled[["spectral", "spatial", "stability"]]).assign(
        twin=("network", twin),
        congruence=("network", likeness),
        network_p=("network", p),
        recurs=("network", networks["stability"].values >= RECURRING),
        network_significant=("network", (p <= stats.attrs["alpha"]) & in_own_group),
    )


def coupled_rows(
    model: xr.Dataset, networks: xr.Dataset, stats: xr.Dataset
) -> list[dict[str, Any]]:
    """The groups' own networks, the shared ones, and the pooled components that were tested."""

    def row(
        kind: str, number: int, one: xr.Dataset, group: str, p: float, significant: Any
    ) -> dict:
        return {
            "kind": kind,
            "component": number,
            "group": group,
            "p": p,
            "significant": significant,
            "peak_freq": peak_freq(one["spectral"]),
            "stability": float(one.get("stability", np.nan)),
            "strongest_edges": strongest(one["spatial"]),
            "noise_floor": is_floor(one),
        }

    rows = []
    for n in range(networks.sizes["network"]):
        one, test = networks.isel(network=n), stats.isel(network=n)
        rows.append(
            row(
                "own",
                n,
                one,
                one["group"].item(),
                test["network_p"].item(),
                test["network_significant"].item(),
            )
        )
    for c in np.flatnonzero(model["shares_edges"]).tolist():
        rows.append(row("shared", c, model.isel(group=0, component=c), "both", np.nan, None))
    for c in range(stats.sizes["component"]):
        one = stats.isel(component=c)
        rows.append(
            row(
                "pooled",
                c,
                one,
                one["stronger_in"].item(),
                one["p"].item(),
                one["significant"].item(),
            )
        )
    return rows
