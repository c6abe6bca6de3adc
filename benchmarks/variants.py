"""Is the joint test over variants valid in real EEG, and how do our real findings fare?

The seeds here are ones on which the test was not developed.
"""

from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.measure import Figures, Setup, on_both_cores, workflow
from benchmarks.planted_studies import Study
from benchmarks.variant_backgrounds import (
    VARIANTS,
    background_in,
    config_of,
    draw_subjects,
    prepare,
)
from netmodes.networks.joint import joint_p

FIRST_SEED, N_SHAMS, ALPHA = 29_000, 500, 0.05
JOINTLY = ("main", "oct5", "eloreta", "lcmv")
#: How often each subject's rest is cut anew. Two sham studies share a third of a cut.
N_CUTS = 30
SAME_LABELS: dict[str, Any] = {"coords": "minimal", "compat": "override"}


def _drawn(setup: Setup, variant: str, rng: np.random.Generator) -> tuple[Study, np.ndarray]:
    """Draw a study with nothing planted, and its subjects. A seed draws alike in every variant."""
    background = background_in(setup, "arithmetic", variant)
    return Study.draw(background, "states", "burst", 0, rng), draw_subjects(background, rng)


@cache
def _sham_subject(setup: Setup, variant: str, person: int, number: int) -> xr.DataArray:
    """Return the tensor of one of a subject's `N_CUTS` pairs of stretches."""
    rng = np.random.default_rng([FIRST_SEED, person, number])
    cut, _ = _drawn(setup, variant, rng)
    return cut.tensor(cut.subjects(np.array([person]), rng))


def _least_p(networks: xr.Dataset) -> float:
    return float(min([*networks["p"].values, networks["next_p"].item()]))


def _sham(setup: Setup, seed: int) -> Figures:
    rng, results = np.random.default_rng(seed), []
    cut, people = _drawn(setup, "main", rng)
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
    prepare(setup, "arithmetic", JOINTLY)
    rows = on_both_cores(partial(_sham, setup), range(FIRST_SEED, FIRST_SEED + N_SHAMS))
    return {"studies": N_SHAMS} | (pd.DataFrame(rows) <= ALPHA).mean().to_dict()


def real_variants(setup: Setup) -> Figures:
    """How the theta network of ``pictures`` and the 5 Hz network of ``arithmetic`` fare."""
    figures = {}
    for study, model, block in (
        ("arithmetic", "states/rest-arithmetic", "states"),
        ("pictures", "task/all", "connectivity"),
    ):
        variants = {name: VARIANTS[name] for name in ("oct5", "eloreta", "lcmv", "mean")}
        variants |= {
            "imcoh": {block: {"metric": "imcoh"}},
            "no ICA": {"preprocess": {"ica": False}},
        }
        work, target = setup.folder(f"variants_{study}"), f"results/{model}/robustness.tsv"
        workflow(work, config_of(setup, study, variants), target)
        figures[study] = pd.read_csv(work / target, sep="\t").fillna("").to_dict("records")
    return figures
