"""What the report says of a model's design: the facts that it notes, and their methods text."""

import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from netmodes.networks.design import Design
from netmodes.report.amounts import members
from netmodes.report.phrases import Facts, and_list


def design_facts(networks: xr.Dataset) -> dict[str, object]:
    """Return what the methods text needs to know of what was compared."""
    design = Design.of(networks)
    facts: dict[str, object] = {
        "conditions": list(design.conditions),
        "formula": design.formula if design.weights else "",
        "regressor": design.regressor,
        "n_comparisons": len(design.comparisons()),
    }
    if "comparison" in networks.attrs:
        facts |= json.loads(networks.attrs["comparison"])
        facts["members"] = members(subject_labels(networks), networks["subject"].values)
    if design.groups:
        facts["groups"] = {name: int(np.sum(networks["group"] == name)) for name in design.groups}
    return facts


def subject_labels(networks: xr.Dataset) -> np.ndarray:
    """Return each subject's group, or on which side of the median score it lies."""
    if Design.of(networks).groups:
        return networks["group"].values
    is_high = networks["score"] > networks["score"].median()
    return np.where(is_high, "above the median score", "the others")


def contrast_name(facts: Facts) -> str:
    """Return words for a contrast, such as ``left and right`` or ``the terms of 2 a − b − c``."""
    return f"the terms of {facts['formula']}" if facts["formula"] else and_list(facts["conditions"])


def between_text(facts: Facts) -> str:
    """Return words such as ``related to age, allowing for sex``."""
    how = f"related to {facts['column']}"
    if "groups" in facts:
        groups = and_list(f"{name} (n = {size})" for name, size in facts["groups"].items())
        how = f"compared between the groups {groups}"
    return f"{how}, allowing for {and_list(facts['covariates'])}" if facts["covariates"] else how


def permutation_text(n_surrogates: int, alpha: float) -> str:
    """Return the sentence on how subjects were compared."""
    return (
        "Each edge's t-value came from a linear model, with each subject weighted by its noise, "
        f"and was tested against {n_surrogates} permutations of the part of the predictor that "
        f"the covariates leave (Winkler et al. 2014), at a family-wise α of {alpha:g} for each "
        "comparison."
    )


def design_methods(models: Sequence[Facts]) -> str:
    """Return the methods text on pairs and on regressors, if any of the `models` has those."""
    sentences = [
        f"In {each['name']}, each of the {each['n_comparisons']} pairs was searched, and its "
        "p-values were multiplied by that number."
        for each in models
        if each.get("n_comparisons", 1) > 1
    ]
    if regressors := dict.fromkeys(each["regressor"] for each in models if each.get("regressor")):
        sentences.append(
            "Each trial's part in wPLI was its jackknife pseudo-value (Richter et al. 2015). In "
            f"each subject, those were regressed on {and_list(regressors)}, allowing for each "
            "run's level and for polynomials in the trials' order. Trials without a value were "
            "left out. A network of those slopes counted as significant only if power did not "
            "explain it, as judged between the halves of the trials with high and low values."
        )
    return " ".join(sentences)
