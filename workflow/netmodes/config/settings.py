"""The whole config, and the checks that span its blocks."""

import math
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Any, Literal, Self, cast

from pydantic import TypeAdapter, model_validator

from netmodes.config.analyses import (
    ChangePoints,
    Coupled,
    EnvelopePca,
    FourierIca,
    Induced,
    Naturalistic,
    Stimulus,
)
from netmodes.config.base import EXPANDED, Block, Listed, key
from netmodes.config.inputs import Anatomy, Condition, Contrast, Simulation, Study
from netmodes.config.stages import (
    Band,
    Connectivity,
    Decomposition,
    Epochs,
    Morlet,
    Parcels,
    Preprocess,
    Source,
    Statistics,
)
from netmodes.errors import did_you_mean

Analysis = Literal[
    "task", "naturalistic", "coupled", "change_points", "induced", "fourier_ica", "envelope_pca"
]
TRIAL_ANALYSES = ("task", "change_points", "induced")
#: Covers three cycles at 2 Hz, so that most changes to the wavelets leave the epochs alone.
USUAL_MARGIN = 1.25


class Settings(Block):
    results: str = key("results", "The folder for every output.", min_length=1)
    analyses: Annotated[list[Analysis], Listed] = key(
        ["task"], "The analyses to run. They share their upstream stages.", min_length=1
    )
    seed: int = key(0, "Seeds everything random.", ge=0, lt=2**32)
    study: Study = key(Study, "Where the recordings are, and which to use.")
    conditions: Annotated[list[Condition], Listed] = key([], "A list of sets of trials.")
    contrasts: Annotated[list[Contrast], Listed] = key([], "A list of pairs of conditions.")
    preprocess: Preprocess = key(Preprocess, "Cleaning, run by run.")
    epochs: Epochs | None = key(None, "Trials. Required by the analyses that use them.")
    anatomy: Anatomy = key(Anatomy, "Head models and coregistration.")
    source: Source = key(Source, "The minimum-norm inverse.")
    parcels: Parcels = key(Parcels, "From sources to parcels.")
    connectivity: Connectivity = key(Connectivity, "The tensors of `task` and of contrasts.")
    decomposition: Decomposition = key(
        Decomposition, "CP, for `task`, contrasts, `naturalistic` and `induced`."
    )
    statistics: Statistics = key(Statistics, "The tests.")
    stimulus: Stimulus = key(Stimulus, "The features of `naturalistic` and `fourier_ica`.")
    naturalistic: Naturalistic = key(Naturalistic, "Networks that follow a stimulus.")
    coupled: Coupled = key(Coupled, "Networks that differ between groups.")
    change_points: ChangePoints = key(ChangePoints, "When the network changes.")
    induced: Induced = key(Induced, "Oscillations that a task induces.")
    fourier_ica: FourierIca = key(FourierIca, "Spatial Fourier-ICA.")
    envelope_pca: EnvelopePca = key(EnvelopePca, "Envelope networks that differ by condition.")
    simulation: Simulation | None = key(None, "A study to simulate in place of `study.root`.")

    @classmethod
    def partial(cls, blocks: Mapping[str, Any]) -> "Settings":
        """Just these blocks. A job that reads another fails, since it would miss its changes."""
        values = {
            name: TypeAdapter(cast(Any, cls.model_fields[name].annotation)).validate_python(block)
            for name, block in blocks.items()
        }
        return cast(Settings, SimpleNamespace(**values))

    def runs(self, *analyses: str) -> bool:
        return any(analysis in self.analyses for analysis in analyses)

    @property
    def bands(self) -> dict[str, Band]:
        """The frequency settings in use, by their block's name."""
        names = ["connectivity" if name == "task" else name for name in self.analyses]
        return {name: getattr(self, name) for name in names}

    @property
    def margin(self) -> float:
        """Seconds to cut on each side of an epoch."""
        if self.epochs and self.epochs.margin is not None:
            return self.epochs.margin
        wavelets = [self.bands.get(name) for name in ("connectivity", "induced")]
        reach = max((each.reach for each in wavelets if isinstance(each, Morlet)), default=0)
        return USUAL_MARGIN if reach <= USUAL_MARGIN else math.ceil(reach)

    @property
    def envelope_conditions(self) -> list[Condition]:
        by_name = {condition.name: condition for condition in self.conditions}
        return [by_name[name] for name in self.envelope_pca.conditions or by_name]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        problems = [*self._study(), *self._conditions(), *self._frequencies(), *self._analyses()]
        if problems:
            raise ValueError("\n".join(problems))
        return self

    def _study(self) -> list[str]:
        if bool(self.study.root) == bool(self.simulation):
            return ["Give either study.root, your study's folder, or a simulation block."]
        if EXPANDED.search(self.results):
            return ["results: Snakemake expands braces and <name>. Choose a path without them."]
        if self.study.root:
            root, results = (
                Path(p).expanduser().resolve() for p in (self.study.root, self.results)
            )
            if results.is_relative_to(root) and not results.is_relative_to(root / "derivatives"):
                return [f"results: {results} lies inside the study. Choose a folder outside it."]
        return []

    def _conditions(self) -> list[str]:
        problems, names = [], [condition.name for condition in self.conditions]
        for block, items in (("conditions", self.conditions), ("contrasts", self.contrasts)):
            if len({item.name.casefold() for item in items}) < len(items):
                problems.append(f"{block}: two have the same name. Rename one.")
        if self.runs(*TRIAL_ANALYSES) and not names:
            problems.append("conditions is missing. Add one: [{name: go, where: {trial_type: go}}]")
        if self.runs(*TRIAL_ANALYSES) and not self.epochs:
            problems.append("epochs is missing. Add it, such as: {tmin: -1.2, tmax: 1.2}")
        pairs = {f"contrasts ({each.name})": each.conditions for each in self.contrasts}
        if self.runs("envelope_pca"):
            pairs["envelope_pca.conditions"] = self.envelope_pca.conditions or names
        for where, pair in pairs.items():
            if len(set(pair)) != 2 or len(pair) != 2:
                problems.append(f"{where}: a contrast needs two different conditions, not {pair}.")
            problems += [
                f"{where}: there is no condition '{name}'.{did_you_mean(name, names)}"
                for name in pair
                if name not in names
            ]
        if self.contrasts and not self.runs("task"):
            problems.append("contrasts are part of the task analysis. Add task to analyses.")
        return problems

    def _frequencies(self) -> list[str]:
        low, nyquist = self.preprocess.l_freq or 0, self.preprocess.sfreq / 2
        high = self.preprocess.h_freq or nyquist
        return [
            f"{name}: {band.fmin:g} to {band.fmax:g} Hz is outside what preprocess keeps. The "
            f"usable range is {low:g} to {high:g} Hz (Nyquist is {nyquist:g} Hz). Change fmin and "
            "fmax, or preprocess.l_freq, h_freq and sfreq."
            for name, band in self.bands.items()
            if band.fmin < low or band.fmax > high or band.fmax >= nyquist
        ]

    def _analyses(self) -> list[str]:
        problems = []
        if self.decomposition.rank == "auto" and self.decomposition.max_rank < 3:
            problems.append("decomposition: DIFFIT needs max_rank of 3 or more. Or fix the rank.")
        has_features = self.stimulus.features or self.stimulus.blocks or self.simulation
        if self.runs("naturalistic", "fourier_ica") and not has_features:
            problems.append("There are no features. Give stimulus.features or stimulus.blocks.")
        if "{subject}" in (features := self.stimulus.features or "") and not features.endswith(
            (".tsv", ".csv", ".txt")
        ):
            problems.append("stimulus.features: only tables can differ by subject, not audio.")
        if self.source.noise == "baseline" and not self.runs(*TRIAL_ANALYSES):
            problems.append("source.noise: baseline needs trials. Choose empty_room or diagonal.")
        on_vertices = self.runs("fourier_ica") or (
            self.runs("induced") and self.induced.nodes == "vertices"
        )
        if on_vertices and self.study.layout == "parcels":
            problems.append(
                "Vertices and fourier_ica need sensor data, but study.layout is parcels."
            )
        for name in ("shared_spectral", "shared_spatial"):
            shared, rank = getattr(self.coupled, name), self.coupled.rank
            if isinstance(shared, int) and isinstance(rank, int) and shared > rank:
                problems.append(f"coupled.{name} cannot be above coupled.rank, {rank}.")
        return problems
