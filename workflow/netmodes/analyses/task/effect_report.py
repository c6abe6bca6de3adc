"""The report's section on a comparison between subjects, and its methods text."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from netmodes.config.declared import Declared
from netmodes.networks.design import Design
from netmodes.report.amounts import amounts_block, members
from netmodes.report.components import Nodes
from netmodes.report.gallery import Files, Section
from netmodes.report.networks import add_networks, read_networks
from netmodes.report.phrases import Facts, and_list, tested, untested


def section(name: str, files: Files, made_with: Declared, folder: Path) -> Section:
    """The networks, and how many trials each group had."""
    networks = read_networks(files)
    facts = json.loads(networks.attrs["comparison"]) | {"n_trials": int(networks["n_trials"][0])}
    drawn = Section(f"Between subjects: {name} ({facts['column']})", facts=facts)
    add_networks(drawn, networks, Nodes.read(files["series"]), folder)
    if names := Design.of(networks).groups:
        groups = networks["group"].values
        facts["groups"] = {name: int(np.sum(groups == name)) for name in names}
    else:
        is_high = networks["score"] > networks["score"].median()
        groups = np.where(is_high, "above the median score", "the others")
    facts["members"] = members(groups, networks["subject"].values)
    text = (
        f"Coupling depends on the number of trials, so {facts['n_trials']} were drawn from every "
        "subject. A group that lost more to cleaning may still have noisier ones."
    )
    drawn.trust.append(amounts_block(groups, {"Trials": networks["trials_kept"].values}, text))
    return drawn


def methods(made_with: Declared, models: Sequence[Facts]) -> str:
    """Its paragraph of the methods text."""
    left_out = untested(models, "search", "Comparisons between subjects")
    if not (searched := tested(models, "search")):
        return left_out
    return (
        f"{' '.join(map(_comparison, searched))} Networks were sought as within subjects, from "
        "each subject's change from its mean over time, or its difference between two conditions. "
        "Each edge's t-value came from a linear model, with each subject weighted by its noise, "
        f"and was tested against {searched[0]['n_surrogates']} permutations of the part of the "
        "predictor that the covariates leave (Winkler et al. 2014), at a family-wise α of "
        f"{made_with.shared.statistics.alpha:g} for each comparison. {left_out}"
    )


def _comparison(facts: Facts) -> str:
    how = f"related to {facts['column']}"
    if "groups" in facts:
        groups = and_list(f"{name} (n = {size})" for name, size in facts["groups"].items())
        how = f"compared between the groups {groups}"
    if facts["covariates"]:
        how += f", allowing for {and_list(facts['covariates'])}"
    return (
        f"Coupling in {facts['of']} was measured again from {facts['n_trials']} trials of each "
        f"subject, drawn at random, and {how}."
    )
