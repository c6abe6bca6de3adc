"""Envelope networks across subjects: their components and trajectories, and the tests."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from netmodes.analyses.envelope_pca.settings import EnvelopePca
from netmodes.analyses.envelope_pca.similarity import (
    COMPARISONS,
    shared_differences,
    similarity,
    similarity_p,
)
from netmodes.analyses.envelope_pca.windows import error_pieces, halves_of, mean_by_half
from netmodes.arrays import unit_centred
from netmodes.config.stages import Statistics
from netmodes.decomposition.pca import envelope_pca, less_own_mean, principal_components
from netmodes.statistics.contrasts import sign_flips
from netmodes.statistics.reach import too_few_to_flip
from netmodes.statistics.surrogates import p_values
from netmodes.tables.components import strongest

#: A subject's trajectory follows the best match among this many of its own components.
N_DYNAMIC = 20


def group_model(
    subjects: Mapping[str, xr.Dataset], conditions: Sequence[str], settings: EnvelopePca, seed: int
) -> xr.Dataset:
    """No component or trajectory depends on which condition is which, so labels can be permuted."""
    each, apart = list(subjects.values()), math.ceil(settings.window / settings.step)
    static = xr.concat([own["static"] for own in each], "span")
    owners = np.repeat(list(subjects), [own.sizes["span"] for own in each])
    model = envelope_pca(
        static,
        settings.n_components,
        n_surrogates=settings.n_surrogates,
        seed=seed,
        subjects=owners.tolist() if settings.subtract_subject_mean else None,
        pieces=[piece for own in each for piece in error_pieces(own, apart)],
    )
    pca = _Repeated(model["spatial"].values, settings.subtract_subject_mean)
    paths = [
        _trajectories(own["windowed"].values, pca.without(name, static.values, owners))
        for name, own in subjects.items()
    ]
    halves = [halves_of(own, apart) for own in each]
    labels = [own["condition"].values[own["window_span"].values] for own in each]
    dynamic = np.array([mean_by_half(*pair, conditions) for pair in zip(each, halves, strict=True)])
    model = model.assign(pca.of_dynamic(dynamic))
    return model.assign(
        trajectory=(("window", "component"), np.concatenate([path for path, _ in paths])),
        match=(("subject", "component"), np.array([match for _, match in paths])),
        similarity=(("subject", "of_condition", "comparison"), similarity(subjects, conditions)),
        shared=(("test", "subject", "other_subject"), shared_differences(subjects, conditions)),
    ).assign_coords(
        subject=list(subjects),
        span_subject=("span", owners),
        window_subject=("window", np.repeat(list(subjects), [len(own) for own in labels])),
        window_condition=("window", np.concatenate(labels)),
        window_half=("window", np.concatenate(halves)),
        of_condition=list(conditions),
        comparison=list(COMPARISONS),
        test=["between conditions", *(f"between runs of {name}" for name in conditions)],
    )


class _Repeated:
    """The PCA again on other networks, with each of the (edge, component) `patterns` matched."""

    def __init__(self, patterns: np.ndarray, subtracts_subject_mean: bool) -> None:
        self.patterns, self.subtracts_subject_mean = patterns, subtracts_subject_mean

    def matched(self, networks: np.ndarray, owners: np.ndarray) -> np.ndarray:
        """(edge, component), from (row, edge) `networks`, of which NaN rows are left out."""
        is_whole = np.isfinite(networks[:, 0])
        rows, owners = networks[is_whole].astype(float), owners[is_whole]
        if self.subtracts_subject_mean:
            rows = less_own_mean(rows, owners)
        if len(rows) < 2 or not rows.any():
            return np.full(self.patterns.shape, np.nan)
        own = principal_components(rows, self.patterns.shape[1])[0]
        best, cosines = _nearest(own, self.patterns)
        return own[best].T * np.sign(cosines)

    def without(self, subject: str, networks: np.ndarray, owners: np.ndarray) -> np.ndarray:
        """A subject's own difference is part of the patterns, so it is measured on the others'."""
        if len(set(owners)) < 3:
            return self.patterns
        return self.matched(networks[owners != subject], owners[owners != subject])

    def of_dynamic(self, means: np.ndarray) -> dict[str, Any]:
        """From the windows' `means`, (subject, condition, half, edge): of each half, and of all."""
        owners, n_edges = np.repeat(np.arange(len(means)), 2), means.shape[-1]
        first, second = (
            self.matched(means[:, :, half].reshape(-1, n_edges), owners) for half in (0, 1)
        )
        whole = np.nanmean(means, axis=2)
        dynamic = self.matched(whole.reshape(-1, n_edges), owners)
        scores = (whole - whole.mean(axis=(0, 1))) @ dynamic
        return {
            "consistency": ("component", _correlations(first, second)),
            "dynamic_spatial": (("edge", "component"), dynamic),
            "dynamic_likeness": ("component", _correlations(dynamic, self.patterns)),
            "dynamic_score": (("subject", "of_condition", "component"), scores),
        }


def _correlations(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.vecdot(unit_centred(one.T), unit_centred(other.T))


def _nearest(own: np.ndarray, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of the (edge, component) `patterns`, the nearest row of `own`, and their cosine."""
    cosines = own @ patterns
    best = np.abs(cosines).argmax(axis=0)
    return best, cosines[best, range(len(best))]


def _trajectories(windows: np.ndarray, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Scores on the subject's own component that is nearest to each pattern, and their cosines."""
    own, scores, _ = principal_components(windows, N_DYNAMIC)
    best, cosines = _nearest(own, patterns)
    return scores[:, best] * np.sign(cosines), np.abs(cosines)


def by_condition(model: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The mean scores and the trajectories' medians, each (condition, subject, component)."""

    def averaged(values: str, subject: str, condition: str, average: Any) -> np.ndarray:
        cells = [
            model[values].values[(model[subject] == each) & (model[condition] == name)]
            for name in model["of_condition"].values
            for each in model["subject"].values
        ]
        return np.reshape(
            [average(cell, axis=0) for cell in cells], (2, model.sizes["subject"], -1)
        )

    return (
        averaged("score", "span_subject", "condition", np.mean),
        averaged("trajectory", "window_subject", "window_condition", np.median),
    )


def run_distances(model: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Squared distances between medians of the trajectories: across conditions, and across runs.

    Each is (subject, component), the mean over two pairs of halves, and NaN where a half is empty.
    """
    medians = np.full((2, 2, model.sizes["subject"], model.sizes["component"]), np.nan)
    subjects, conditions = model["subject"].values, model["of_condition"].values
    for side, half, index in np.ndindex(medians.shape[:3]):
        is_in = model["window_subject"].values == subjects[index]
        is_in &= model["window_condition"].values == conditions[side]
        is_in &= model["window_half"].values == half
        if is_in.any():
            medians[side, half, index] = np.median(model["trajectory"].values[is_in], axis=0)
    across_conditions = np.mean((medians[0] - medians[1]) ** 2, axis=0)
    return across_conditions, np.mean((medians[:, 0] - medians[:, 1]) ** 2, axis=0)


def compare_conditions(model: xr.Dataset, statistics: Statistics, seed: int) -> xr.Dataset:
    """``stats.nc``. Its ``p`` is of each subject's mean score, first minus second."""

    def p_of(differences: np.ndarray) -> tuple[str, np.ndarray]:
        whole = differences[np.isfinite(differences).all(axis=1)]
        if not len(whole):
            return "component", np.full(differences.shape[1], np.nan)
        observed, _, null = sign_flips(whole, statistics.n_surrogates, seed)
        return "component", p_values(np.abs(observed), null)

    static, dynamic = (first - second for first, second in by_condition(model))
    across_conditions, across_runs = run_distances(model)
    scores, products = model["dynamic_score"].values, model["shared"].values
    dims, p = ("subject", "component"), p_of(static)[1]
    return xr.Dataset(
        {
            "p": ("component", p),
            "significant": ("component", p <= statistics.alpha),
            "trajectory_p": p_of(dynamic),
            "dynamic_p": p_of(scores[:, 0] - scores[:, 1]),
            "distance_p": p_of(across_conditions - across_runs),
            "similarity_p": ("test", similarity_p(products, statistics.n_surrogates, seed)),
            "difference": (dims, static),
            "distance": (dims, dynamic**2),
            "across_conditions": (dims, across_conditions),
            "across_runs": (dims, across_runs),
        },
        {dim: model[dim].variable for dim in (*dims, "test")},
        {"alpha": statistics.alpha, "not_tested": too_few_to_flip(len(static), statistics.alpha)},
    )


def envelope_rows(model: xr.Dataset, stats: xr.Dataset) -> list[dict[str, Any]]:
    """The rows of ``components.tsv``."""
    rows = []
    for component in model["component"].values.tolist():
        one, test = model.sel(component=component), stats.sel(component=component)
        rows.append(
            {"component": component}
            | {name: test[name].item() for name in ("p", "significant", "trajectory_p")}
            | {name: one[name].item() for name in ("explained", "above_noise")}
            | {
                "difference": float(test["difference"].mean()),
                "strongest_edges": strongest(one["spatial"]),
            }
            | {name: one[name].item() for name in ("consistency", "dynamic_likeness")}
            | {name: test[name].item() for name in ("dynamic_p", "distance_p")}
        )
    return rows
