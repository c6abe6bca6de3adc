"""What is known of ``task`` before any job runs: its files, sizes and checks."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from netmodes.analyses.task import proposal
from netmodes.analyses.task.settings import Connectivity
from netmodes.config.inputs import Effect
from netmodes.config.load import merged
from netmodes.drafting.inventory import Inventory
from netmodes.drafting.proposals import Proposal
from netmodes.errors import InputError, leave_out, listing
from netmodes.networks.between import Between
from netmodes.networks.thinning import time_stride
from netmodes.planning.analysis import CP_RESULTS, CP_RULES, Analysis
from netmodes.resources import model_needs, subject_needs
from netmodes.resources.needs import BYTES, MB, Need, Workload
from netmodes.resources.sizes import FLOAT32, Shape
from netmodes.simulate.dataset import group_of
from netmodes.study.participants import Participants
from netmodes.study.trials import KEPT, count_kept
from netmodes.study.variables import Variable
from netmodes.survey.findings import Findings

log = logging.getLogger(__name__)

#: Of ``networks.nc``, with the maps of the parts of some twenty networks.
NETWORKS_BYTES = 100 * MB


class TaskAnalysis(Analysis):
    """A model for each condition."""

    name = "task"
    is_packed = True
    has_subfolders = True
    has_networks = True
    costly_keys = "connectivity.decim and n_freqs", "statistics.n_surrogates"
    shared_rules: ClassVar[tuple[str, ...]] = (
        *CP_RULES,
        "group_change",
        "permutation_test",
        "connectivity",
        "find_networks",
        "find_connections",
    )
    results: ClassVar[tuple[str, ...]] = (*CP_RESULTS, "networks.nc", "connections.nc")
    report = "netmodes.analyses.task.report"
    #: How many sets of surrogates its search draws.
    surrogate_sets = 1

    def conditions(self, model: str) -> list[str]:
        """Return the conditions whose trials make up a model."""
        return [model.partition("/")[2]]

    def n_trials(self) -> int | str:
        """Return how many trials each subject gives, as ``connectivity.n_trials`` would say it."""
        return self.settings.block(Connectivity).n_trials

    def tensor_settings(self, declared: dict[str, Any]) -> dict[str, Any]:
        """Return the `declared` settings, as they hold for its tensors."""
        return merged(declared, {"connectivity": {"n_trials": self.n_trials()}})

    def subject_shape(self, model: str, subject: str) -> Shape:
        """Return the shape of all its conditions' times, frequencies and edges."""
        block = self.settings.block(Connectivity)
        n_times = math.ceil(self.sizes.epoch_samples / block.decim)
        return Shape(n_times * len(self.conditions(model)), block.n_freqs, self.sizes.n_edges)

    def subject_need(self, job: Workload) -> Need:
        """Estimate a job that holds the tensor up to twice, and four copies of the trials."""
        tensor, n_trials = job.own_shape.n_bytes, job.data.n_trials
        trials = FLOAT32 * self.sizes.n_parcels * n_trials * self.sizes.cut_samples
        stored = self.stored_bytes(job.own_shape)
        copies = max(len(self.conditions(job.model)), 1.5) + 0.1
        return Need(copies * tensor + 4 * trials, stored, tensor * (1 + n_trials / 80) / 4e8)

    def _n_thinned_times(self) -> int:
        """Return how many of the tensor's times the search keeps."""
        decim = self.settings.block(Connectivity).decim
        n_times = math.ceil(self.sizes.epoch_samples / decim)
        times = np.arange(n_times) * decim / self.settings.preprocess.sfreq
        return math.ceil(n_times / time_stride(times))

    def factored_shape(self, model: str) -> Shape:
        """Return the shape of the joined tensors, or of the group's rises and falls."""
        shape = self.group_shape(model)
        return shape._replace(n_rows=2 * self._n_thinned_times()) if self.factors_change else shape

    def change_need(self, job: Workload) -> Need:
        """Estimate ``group_change``, which smooths the subjects as the search does."""
        change = self.factored_shape(job.model).n_bytes
        seconds = 3 * job.shape.n_bytes / BYTES + len(self.survey.subjects) * change / BYTES
        return Need(self.search_need(job).memory + 3 * change, change, seconds)

    def sweep_needs(self, job: Workload) -> list[Need]:
        """Estimate the CP model, with the group's change if it is of that."""
        needs = super().sweep_needs(job)
        return [self.change_need(job), *needs] if needs and self.factors_change else needs

    def search_need(self, job: Workload) -> Need:
        """Estimate ``find_networks``, which holds all subjects smoothed, thinned and in float16."""
        shape, subjects = job.shape, self.survey.subjects
        cells = self._n_thinned_times() * shape.n_freqs * shape.n_edges
        smoothed = 2 * len(subjects) * cells
        # Each of four threads holds pieces of the tensor, and copies of a subject or a frequency.
        working = 4 * (60 * MB + 12 * cells + 14 * (len(subjects) + 50) * cells / shape.n_freqs)
        trials = 3 * max(subject_needs.parcellate(replace(job, subject=s)).disk for s in subjects)
        n_surrogates = self.surrogate_sets * self.settings.statistics.n_surrogates
        passes = n_surrogates * len(subjects) * cells / 2e10
        seconds = passes + 3 * shape.n_bytes / BYTES + len(subjects) / 5
        return Need(smoothed + max(working, trials), NETWORKS_BYTES + 500 * shape.n_rows, seconds)

    def searched(self, model: str) -> str:
        """Return the first file that has its networks. It does not wait for the CP model."""
        return self.survey.paths.found.format(model=model)

    def connections_need(self, job: Workload) -> Need:
        """Return the need of ``find_connections``."""
        return model_needs.connections(job, subject_needs.parcellate)

    def match_need(self, job: Workload) -> Need:
        """Estimate ``match_networks``, which writes the networks again."""
        return Need(3 * NETWORKS_BYTES, self.search_need(job).disk, 0.3)

    def group_needs(self, job: Workload) -> list[Need]:
        """Estimate the joining of the tensors, and the search."""
        return [*super().group_needs(job), self.search_need(job)]

    def series(self) -> str:
        """Return the file of a subject's trials."""
        return self.survey.paths.parcels

    def check(self, findings: Findings) -> None:
        """Warn of too few subjects, and of subjects whose trial counts differ much."""
        if findings.problems or not findings.readable:
            return
        if len(self.survey.subjects) == 1:
            log.warning("The test compares subjects, so with one it can find nothing.")
        trials = [self.survey.trials(subject) for subject in findings.readable]
        for condition in self.settings.conditions:
            counts = [count_kept(each, condition.name) for each in trials]
            if (
                max(counts) > 2 * min(counts)
                and self.settings.block(Connectivity).n_trials == "all"
            ):
                log.warning(
                    "Subjects have %d to %d trials of '%s', so their noise floors differ. Consider "
                    "connectivity.n_trials: equal.",
                    *(min(counts), max(counts), condition.name),
                )

    @classmethod
    def propose(cls, inventory: Inventory) -> Proposal | None:
        """Propose conditions and an epoch, if any task has events."""
        return proposal.propose_trials(inventory)

    @classmethod
    def example(cls, tasks: list[str], missing: str) -> Proposal:
        """Return a config with the paper's epoch and frequencies."""
        return proposal.example(tasks, missing)


class ContrastAnalysis(TaskAnalysis):
    """A model for each pair of conditions."""

    name = "contrasts"
    report = "netmodes.analyses.task.contrast_report"

    @property
    def chosen_by(self) -> str:
        """Return ``task``, since contrasts are part of that analysis."""
        return "task"

    def models(self) -> list[str]:
        """Return a model for each of the config's ``contrasts``."""
        return [f"contrasts/{contrast.name}" for contrast in self.settings.contrasts]

    def conditions(self, model: str) -> list[str]:
        """Return the first condition, and the one that is subtracted from it."""
        pairs = {contrast.name: contrast.conditions for contrast in self.settings.contrasts}
        return pairs[model.partition("/")[2]]

    def check(self, findings: Findings) -> None:
        """Check that no trial is in both conditions."""
        for subject in findings.readable:
            with findings.gather(subject):
                self._require_apart(subject)

    def _require_apart(self, subject: str) -> None:
        try:
            kept = [trial for trial in self.survey.trials(subject) if trial.status == KEPT]
        except InputError:  # the conditions themselves are at fault, and their check has said so
            return
        for contrast in self.settings.contrasts:
            if any(set(contrast.conditions) <= set(trial.conditions) for trial in kept):
                raise InputError(
                    f"Contrast '{contrast.name}': some trials are in both conditions. Narrow "
                    "their `where`, so that they do not overlap."
                )

    @classmethod
    def propose(cls, inventory: Inventory) -> None:
        """Propose nothing, since only the user knows which conditions to compare."""


class EffectAnalysis(TaskAnalysis):
    """A search for each comparison between subjects. There is no CP model."""

    name = "effects"
    shared_rules = ("connectivity", "concatenate", "effect_networks", "find_connections")
    results = ("networks.nc", "connections.nc")
    report = "netmodes.analyses.task.effect_report"
    reads_participants = True
    surrogate_sets = 2

    @property
    def chosen_by(self) -> str:
        """Return ``task``, since effects are part of that analysis."""
        return "task"

    def models(self) -> list[str]:
        """Return a model for each of the config's ``effects``."""
        return [f"effects/{effect.name}" for effect in self.settings.effects]

    def _effect(self, model: str) -> Effect:
        return {each.name: each for each in self.settings.effects}[model.partition("/")[2]]

    def conditions(self, model: str) -> list[str]:
        """Return the condition that the effect is of, or the two of its contrast."""
        pairs = {contrast.name: contrast.conditions for contrast in self.settings.contrasts}
        name = self._effect(model).of
        return pairs.get(name, [name])

    def n_trials(self) -> int | str:
        """Return one count for all subjects, since fewer trials raise the noise floor."""
        wanted = self.settings.block(Connectivity).n_trials
        return "equal" if wanted == "all" else wanted

    def searched(self, model: str) -> str:
        """Return the file of its networks."""
        return self.survey.paths.networks.format(model=model)

    @cached_property
    def _participants(self) -> Participants:
        return Participants(self.survey.participants, self.survey.recordings)

    def _variables(self, effect: Effect) -> dict[str, Variable]:
        """Return the effect's column and its covariates, as the study's tables give them."""
        columns = (effect.column, *effect.covariates)
        if not self.settings.simulation:
            return {
                name: self._participants.variable(name, effect.kind_of(name)) for name in columns
            }
        if others := [name for name in columns if name != "group"]:
            raise InputError(f"effects: simulated subjects have a group, but no {others[0]}.")
        groups = {subject: group_of(subject) for subject in self.survey.subjects}
        return {"group": Variable(groups, [], "the simulated labels a and b")}

    def tables(self) -> list[Path]:
        """Return the tables that describe the subjects, unless those are simulated."""
        variables = [v for each in self.settings.effects for v in self._variables(each).values()]
        return [path for variable in variables for path in variable.files]

    def comparison(self, model: str) -> dict[str, Any]:
        """Return what is compared, with the subjects' values of the column and covariates."""
        effect = self._effect(model)
        values = {name: [*each.values.values()] for name, each in self._variables(effect).items()}
        return {
            "of": effect.of,
            "column": effect.column,
            "between": values[effect.column],
            "covariates": {name: values[name] for name in effect.covariates},
        }

    def describe(self, subjects: Sequence[str]) -> Iterator[str]:
        """Yield how each column was understood; or, for one subject, that subject's values."""
        lines = (
            f"column {name}: {each.values[subjects[0]] if len(subjects) == 1 else each.description}"
            for effect in self.settings.effects
            for name, each in self._variables(effect).items()
        )
        yield from dict.fromkeys(lines)

    def check(self, findings: Findings) -> None:
        """Check that the columns make a model.

        Warn where one subject costs the others their trials.
        """
        for model in self.models():
            with findings.gather():
                comparison = self.comparison(model)
                try:
                    between = Between(comparison["between"], comparison["covariates"])
                except InputError as error:
                    raise self._cannot_test(model, error) from None
                if reason := between.why_not(self.settings.statistics.alpha):
                    log.warning("%s will not be tested, since %s.", model, reason)
            if findings.readable and not findings.problems and self.n_trials() == "equal":
                self._warn_of_few_trials(model, findings.readable)

    def _cannot_test(self, model: str, error: InputError) -> InputError:
        effect = self._effect(model)
        tested = self._variables(effect)[effect.column]
        labels = {value for value in tested.values.values() if isinstance(value, str)}
        remedy = (
            " Leave the others out with study.exclude; or, if the column holds a score, "
            "list it in effects.continuous."
        )
        return InputError(
            f"{model} ({listing(tested.files, 1)}, column {effect.column}): {error}"
            + (remedy if len(labels) > 2 else "")
        )

    def _warn_of_few_trials(self, model: str, subjects: list[str]) -> None:
        counts = {
            subject: min(
                count_kept(self.sizes.of(subject).trials, c) for c in self.conditions(model)
            )
            for subject in subjects
        }
        fewest, usual = min(counts, key=counts.__getitem__), np.median(list(counts.values()))
        if counts[fewest] < usual / 2:
            log.warning(
                "%s takes %d trials from every subject, as sub-%s has no more; half have %d or "
                "more. You can %s.",
                *(model, counts[fewest], fewest, usual, leave_out(f"sub-{fewest}")),
            )

    @classmethod
    def propose(cls, inventory: Inventory) -> None:
        """Propose nothing, since only the user knows which of the subjects' columns matter."""


SPECS = (TaskAnalysis, ContrastAnalysis, EffectAnalysis)
