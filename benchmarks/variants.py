"""Is the joint test over variants valid, and which settings make a p-value steadier?

The same stretches of real EEG, and the same planted sources, go through each variant's inverse and
parcels. The seeds here are ones on which the methods were not developed.
"""

from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.backgrounds import ALL_ARTEFACT, pictures_study, planted_edges
from benchmarks.measure import Figures, Setup, on_both_cores, workflow
from benchmarks.mixing import Mixing
from benchmarks.planted_studies import STATE_SECONDS, Study
from benchmarks.recordings import Background
from netmodes import store
from netmodes.networks.candidate import candidate_of
from netmodes.networks.joint import joint_p

FIRST_SEED, ALPHA = 29_000, 0.05
N_SHAMS, N_PLANTED, N_SUBJECTS = 500, 100, 16
#: How often each subject's rest is cut anew. Two sham studies share a third of a cut.
N_CUTS = 30
SAME_LABELS: dict[str, Any] = {"coords": "minimal", "compat": "override"}
OCT5, MEAN = {"spacing": "oct5"}, {"parcels": {"method": "mean"}}
VARIANTS: dict[str, dict[str, Any]] = {
    "oct5": {"source": OCT5},
    "eloreta": {"source": {"method": "eloreta"}},
    "lcmv": {"source": {"method": "lcmv"}},
    "mean": MEAN,
    "mean oct5": MEAN | {"source": OCT5},
    "lambda2 1": {"source": {"lambda2": 1}},
    "lambda2 0.01": {"source": {"lambda2": 0.01}},
    "lambda2 0.01 oct5": {"source": OCT5 | {"lambda2": 0.01}},
    "lambda2 0.001": {"source": {"lambda2": 0.001}},
}
JOINTLY = ("main", "oct5", "eloreta", "lcmv")
#: Each background's design, and a moment in nA·m of which about half are found.
PLANTED = {"arithmetic": ("states", 10), "pictures": ("condition", 9)}


def _config(setup: Setup, study: str, variants: dict[str, dict[str, Any]]) -> dict[str, Any]:
    robustness = [{"name": name} | keys for name, keys in variants.items()]
    if study == "pictures":
        return pictures_study(setup, robustness=robustness, decomposition=False)
    return {
        "study": {"root": str(setup.arithmetic), "task": ["rest", "arithmetic"]},
        "analyses": ["states"],
        "preprocess": {"sfreq": 125},
        "conditions": [{"name": name, "where": {"task": name}} for name in ("rest", "arithmetic")],
        "contrasts": [{"name": "rest-arithmetic", "conditions": ["rest", "arithmetic"]}],
        "robustness": robustness,
    }


def _folders(setup: Setup, study: str, variant: str) -> list[str]:
    """Return the subjects' folders in a variant."""
    subjects = sorted(path.name for path in getattr(setup, study).glob("sub-*"))
    root = "results" if variant == "main" else f"results/robustness/{variant}"
    return [f"{root}/{each}" for each in subjects if ALL_ARTEFACT not in each]


def _gains(study: str) -> str:
    return "planting/trials.nc" if study == "pictures" else "planting/runs.nc"


def _prepare(setup: Setup, study: str) -> None:
    """Take a study to its parcels in every variant."""
    folders = (each for name in ("main", *VARIANTS) for each in _folders(setup, study, name))
    targets = [f"{folder}/{_gains(study)}" for folder in folders]
    work = setup.folder(f"variants_{study}")
    if not all((work / target).exists() for target in targets):
        workflow(work, _config(setup, study, VARIANTS), *targets)


@cache
def _background(setup: Setup, study: str, variant: str) -> Background:
    """Return the rest of ``arithmetic``, or the trials of ``pictures`` less their mean."""
    folders = [setup.folder(f"variants_{study}") / f for f in _folders(setup, study, variant)]
    signals, crosstalks = [], []
    for folder in folders:
        series = store.load(folder / ("parcels.nc" if study == "pictures" else "continuous.nc"))
        values = series["series"].values
        if study == "pictures":
            signals.append(values - values.mean(axis=0))
        else:
            runs = np.repeat(series["recording"].values, series["n_samples"].values)
            signals.append(values[:, series["good"].values & (np.char.find(runs, "rest") >= 0)])
        crosstalks.append(series["crosstalk"].values)
    mixings = [Mixing.of_gains(folder / _gains(study)) for folder in folders]
    names = series["node"].values.tolist()
    return Background(signals, mixings, float(series["sfreq"]), names, np.mean(crosstalks, axis=0))


def _drawn(
    setup: Setup, study: str, variant: str, moment: float, rng: np.random.Generator
) -> tuple[Study, np.ndarray]:
    """Draw a burst, and subjects who have enough data. A seed draws the same in every variant."""
    background = _background(setup, study, variant)
    seconds = np.array([own.shape[-1] for own in background.signals]) / background.sfreq
    usable = np.flatnonzero((seconds > 2 * STATE_SECONDS + 1) | (study == "pictures"))
    cut = Study.draw(background, PLANTED[study][0], "burst", moment, rng)
    return cut, rng.permutation(usable)[:N_SUBJECTS]


@cache
def _sham_subject(setup: Setup, variant: str, person: int, number: int) -> xr.DataArray:
    """Return the tensor of one of a subject's `N_CUTS` pairs of stretches."""
    rng = np.random.default_rng([FIRST_SEED, person, number])
    cut, _ = _drawn(setup, "arithmetic", variant, 0, rng)
    return cut.tensor(cut.subjects(np.array([person]), rng))


def _least_p(networks: xr.Dataset) -> float:
    return float(min([*networks["p"].values, networks["next_p"].item()]))


def _sham(setup: Setup, seed: int) -> Figures:
    rng, results = np.random.default_rng(seed), []
    cut, people = _drawn(setup, "arithmetic", "main", 0, rng)
    chosen = list(
        zip(people.tolist(), rng.integers(N_CUTS, size=len(people)).tolist(), strict=True)
    )
    for name in JOINTLY:
        tensors = [_sham_subject(setup, name, *each) for each in chosen]
        results.append(cut.search(xr.concat(tensors, "subject", **SAME_LABELS), seed))
    p_values = dict(zip(JOINTLY, map(_least_p, results), strict=True))
    best = min(p_values.values())
    return p_values | {
        "the best": best,
        "joint test": joint_p(best, results),
        "Bonferroni": len(results) * best,
    }


def joint_test(setup: Setup) -> Figures:
    """The false positive rates in sham studies of two stretches of rest, over four variants."""
    _prepare(setup, "arithmetic")
    rows = on_both_cores(partial(_sham, setup), range(FIRST_SEED, FIRST_SEED + N_SHAMS))
    return {"studies": N_SHAMS} | (pd.DataFrame(rows) <= ALPHA).mean().to_dict()


def _planted(setup: Setup, study: str, seed: int) -> list[Figures]:
    rows = []
    for variant in ("main", *VARIANTS):
        rng = np.random.default_rng(seed)
        cut, people = _drawn(setup, study, variant, PLANTED[study][1], rng)
        cut = cut.narrowed()
        networks = cut.search(cut.tensor(cut.subjects(people, rng)), seed)
        first = candidate_of(networks)
        first = networks.isel(network=0) if first is None else first
        strongest = np.argsort(-first["spatial"].values)[: first.sizes["edge"] // 10]
        has_edge = planted_edges(cut.effect, first)[strongest].any()
        is_found = first["significant"].item() and first["effect"].item() > 0
        rows.append(
            {
                "seed": seed,
                "variant": variant,
                "p": first["p"].item(),
                "found": is_found,
                "with a planted edge": bool(is_found and has_edge),
            }
        )
    return rows


def _parcel_correlations(setup: Setup, study: str, one: str, other: str) -> np.ndarray:
    """Return each subject's and parcel's correlation between two variants, without its sign."""
    pairs = zip(*(_background(setup, study, name).signals for name in (one, other)), strict=True)
    by_parcel = ([np.moveaxis(own, -2, 0).reshape(own.shape[-2], -1) for own in p] for p in pairs)
    return np.abs(
        [np.corrcoef(both)[0, 1] for a, b in by_parcel for both in zip(a, b, strict=True)]
    )


def steadiness(setup: Setup) -> Figures:
    """What each variant finds of the same weak bursts, and how far two grids of sources agree."""
    figures: Figures = {}
    for study in PLANTED:
        _prepare(setup, study)
        seeds = range(FIRST_SEED + 1000, FIRST_SEED + 1000 + N_PLANTED)
        parts = on_both_cores(partial(_planted, setup, study), seeds)
        table = pd.DataFrame([row for part in parts for row in part])
        shares = table.groupby("variant", sort=False)[["found", "with a planted edge"]].mean()
        figures[study] = shares.to_dict("index")
        p, found = (table.pivot(index="seed", columns="variant", values=v) for v in ("p", "found"))
        for name in VARIANTS:
            gained, lost = found[name] & ~found["main"], found["main"] & ~found[name]
            figures[study][name] |= {"gained": int(gained.sum()), "lost": int(lost.sum())}
        for fine, coarse in ((n.removesuffix("oct5").strip() or "main", n) for n in VARIANTS):
            if fine != coarse:
                likeness = _parcel_correlations(setup, study, fine, coarse)
                figures[study][fine]["against oct5"] = {
                    "median correlation of parcels": np.median(likeness).round(3),
                    "parcels below 0.7": np.mean(likeness < 0.7).round(3),
                    "mean factor between p": np.exp(np.abs(np.log(p[fine] / p[coarse])).mean()),
                    "significant in only one": np.mean(found[fine] != found[coarse]),
                }
    return figures


def real_variants(setup: Setup) -> Figures:
    """How the theta network of ``pictures`` and the 5 Hz network of ``arithmetic`` fare."""
    figures = {}
    for study, model, block in (
        ("arithmetic", "states/rest-arithmetic", "states"),
        ("pictures", "task/all", "connectivity"),
    ):
        variants = {name: VARIANTS[name] for name in ("oct5", "eloreta", "lcmv", "lambda2 0.01")}
        variants |= {
            "imcoh": {block: {"metric": "imcoh"}},
            "no ICA": {"preprocess": {"ica": False}},
        }
        work, target = setup.folder(f"variants_{study}"), f"results/{model}/robustness.tsv"
        workflow(work, _config(setup, study, variants), target)
        figures[study] = pd.read_csv(work / target, sep="\t").fillna("").to_dict("records")
    return figures
