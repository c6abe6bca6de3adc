"""The blocks of the config that belong to no single analysis."""

from collections.abc import Sequence
from typing import Annotated

from netmodes.config.base import Block, Listed, key
from netmodes.config.continuous import Stimulus
from netmodes.config.inputs import Anatomy, Condition, Contrast, Effect, Simulation, Study
from netmodes.config.questions import Hypothesis, Matrices
from netmodes.config.stages import Decomposition, Epochs, Parcels, Preprocess, Source, Statistics
from netmodes.config.trust import Sensitivity, Variant
from netmodes.errors import did_you_mean


class SharedBlocks(Block):
    results: str = key("results", "The folder for every output.", min_length=1)
    overwrite: bool = key(False, "Write into `results` even if it holds another study's results.")
    keep_intermediates: bool = key(
        True,
        "With false, cleaned data, sources, parcels and tensors are deleted once used. A later "
        "change then starts from the recordings.",
    )
    seed: int = key(0, "Seeds everything random.", ge=0, lt=2**32)
    study: Study = key(Study, "Where the recordings are, and which to use.")
    conditions: Annotated[list[Condition], Listed] = key([], "A list of sets of trials.")
    contrasts: Annotated[list[Contrast], Listed] = key([], "A list of comparisons within subjects.")
    effects: Annotated[list[Effect], Listed] = key(
        [], "A list of comparisons between subjects: of groups, or along a score."
    )
    hypotheses: Annotated[list[Hypothesis], Listed] = key(
        [], "A list of tests that are named beforehand, and corrected only for one another."
    )
    robustness: Annotated[list[Variant], Listed] = key(
        [],
        "A list of variants of the analysis, in each of which the networks are tested again. "
        "Beside its name, each has the keys that it changes, as in `{name: eloreta, source: "
        "{method: eloreta}}`. They may be of `preprocess`, `epochs`, `anatomy`, `source`, "
        "`parcels`, `connectivity` and `states`.",
    )
    sensitivity: Sensitivity = key(
        Sensitivity(enabled=False),
        "With `sensitivity: true`, bursts are planted in the study's own recordings, to measure "
        "what its searches could find.",
    )
    preprocess: Preprocess = key(Preprocess, "Cleaning, run by run.")
    epochs: Epochs | None = key(None, "Trials. Required by the analyses that use them.")
    anatomy: Anatomy = key(Anatomy, "Head models and coregistration.")
    source: Source = key(Source, "The minimum-norm inverse.")
    parcels: Parcels = key(Parcels, "From sources to parcels.")
    decomposition: Decomposition = key(
        Decomposition, "Nonnegative CP, for every analysis that sweeps over ranks."
    )
    statistics: Statistics = key(Statistics, "The tests.")
    matrices: Matrices = key(Matrices, "Each subject's matrices and graph measures.")
    stimulus: Stimulus = key(Stimulus, "The features, for the analyses that follow a stimulus.")
    simulation: Simulation | None = key(None, "A study to simulate in place of `study.root`.")


def pair_problems(where: str, pair: Sequence[str], names: Sequence[str]) -> list[str]:
    """Why `pair`, given at the key `where`, is not two different ones of the conditions `names`."""
    problems = []
    if len(set(pair)) != 2 or len(pair) != 2:
        problems.append(f"{where}: a contrast needs two different conditions, not {pair}.")
    return problems + _unknown(where, pair, names)


def contrast_problems(contrast: Contrast, names: Sequence[str]) -> list[str]:
    """Return why a contrast cannot be made of the conditions `names`."""
    where, listed = f"contrasts ({contrast.name})", contrast.conditions
    if listed and (len(listed) < 2 or len(set(listed)) < len(listed)):
        return [f"{where}: a contrast needs two different conditions or more, not {listed}."]
    return _unknown(where, list(contrast.weights) or contrast.used_conditions, names)


def _unknown(where: str, given: Sequence[str], names: Sequence[str]) -> list[str]:
    return [
        f"{where}: there is no condition '{name}'.{did_you_mean(name, names)}"
        for name in given
        if name not in names
    ]
