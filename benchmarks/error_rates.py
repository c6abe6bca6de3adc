"""Do the further analyses hold their error rates, and name what was planted?

The seeds here are ones on which the methods were not developed.
"""

from collections.abc import Callable, Sequence
from functools import partial

import pandas as pd

from benchmarks import misleading_cases, real_cases
from benchmarks.backgrounds import Pictures, pictures_study
from benchmarks.measure import Figures, Setup, on_both_cores, workflow
from benchmarks.real_cases.effects import effects_null, effects_planted
from netmodes import disk

FIRST_SEED, N_NULLS, N_PLANTED = 6000, 300, 10


def _shares(case: Callable[[int], misleading_cases.Outcome], count: int) -> Figures:
    outcomes = pd.DataFrame(on_both_cores(case, range(FIRST_SEED, FIRST_SEED + count)))
    return {"sets": len(outcomes.dropna())} | outcomes.astype(float).mean().round(3).to_dict()


def misleading_data(_: Setup) -> Figures:
    """The simulated cases: the share of sets with each outcome, or the mean suggested rank."""
    counts = {
        misleading_cases.own_networks: 20,
        misleading_cases.pure_leakage: N_NULLS,
        misleading_cases.bad_time: N_NULLS,
        misleading_cases.suggested_ranks: 4,
        misleading_cases.unequal_groups: 2000,
        misleading_cases.noisier_group: N_NULLS,
        misleading_cases.wander: N_NULLS,
        misleading_cases.blocks: N_NULLS,
        misleading_cases.weak_in_everyone: 20,
        misleading_cases.swells_and_gains: 20,
    }
    return {case.__name__: _shares(case, count) for case, count in counts.items()}


def _on_rest(setup: Setup, cases: Sequence[Callable], count: int) -> Figures:
    return {case.__name__: _shares(partial(case, setup.arithmetic), count) for case in cases}


def real_nulls(setup: Setup) -> Figures:
    """The share of 300 studies with any finding, made from the rest in ``arithmetic``."""
    return _on_rest(setup, real_cases.NULLS_IN_REST, N_NULLS)


def real_planted(setup: Setup) -> Figures:
    """The share of 10 rhythms, planted in that rest, that are found and named."""
    return _on_rest(setup, real_cases.PLANTED_IN_REST, N_PLANTED)


def effects(setup: Setup) -> Figures:
    """Comparisons between the subjects of ``pictures``: 300 nulls, and 20 planted bursts."""
    results = Pictures.made_in(setup)
    return {
        "null": _shares(partial(effects_null, results), N_NULLS),
        "planted": _shares(partial(effects_planted, results), 20),
    }


def real_comparisons(setup: Setup) -> Figures:
    """What the workflow finds between rest and arithmetic, and between the groups of pictures."""
    labels = ["S1 obj", "S2 match", "S2 nomatch"]
    conditions = {"all": labels, "match": labels[1], "nomatch": labels[2]}
    studies = {
        "arithmetic": {
            "study": {"root": str(setup.arithmetic), "task": ["arithmetic", "rest"]},
            "analyses": ["states", "envelope_pca"],
            "conditions": [{"name": n, "where": {"task": n}} for n in ("rest", "arithmetic")],
            "contrasts": [{"name": "rest-arithmetic", "conditions": ["rest", "arithmetic"]}],
            "preprocess": {"sfreq": 125},
            "envelope_pca": {"fmin": 8, "fmax": 13, "leakage": "pairwise"},
        },
        "pictures": pictures_study(
            setup,
            conditions=[{"name": n, "where": {"trial_type": v}} for n, v in conditions.items()],
            contrasts=[{"name": "match-nomatch", "conditions": ["match", "nomatch"]}],
            effects=[{"name": n, "of": n, "column": "group"} for n in ("all", "match-nomatch")],
            change_points={"nodes": "sensors"},
            analyses=["task", "change_points"],
        ),
    }
    models = {
        "arithmetic": ["states/rest-arithmetic", "envelope_pca"],
        "pictures": ["effects/all", "effects/match-nomatch", "change_points/all"],
    }
    headlines = {}
    for name, config in studies.items():
        folder = setup.folder(f"{name}_comparisons")
        figures = [f"results/{model}/figures" for model in models[name]]
        workflow(folder, config, *figures)
        for each in figures:
            section = disk.read_json(folder / each / "section.json")
            found = [block["heading"] for block in section["found"] if block["badge"]]
            headlines[section["title"]] = [section["headline"], *found]
    return headlines
