"""What is known of ``task`` before any job runs: its files, sizes and checks."""

import logging
import math
from dataclasses import replace
from itertools import combinations
from typing import Any, ClassVar

import numpy as np

from netmodes.analyses.task import proposal
from netmodes.analyses.task.settings import Connectivity
from netmodes.config.base import merged
from netmodes.config.inputs import Contrast
from netmodes.drafting.inventory import Inventory
from netmodes.drafting.proposals import Proposal
from netmodes.errors import InputError, leave_out
from netmodes.networks.thinning import time_stride
from netmodes.planning.analysis import CP_RESULTS, CP_RULES
from netmodes.planning.searches import (
    SEARCH_RESULTS,
    SEARCH_RULES,
    BetweenSubjects,
    SearchAnalysis,
)
from netmodes.resources import model_needs, subject_needs
from netmodes.resources.needs import BYTES, MB, Need, Workload
from netmodes.resources.sizes import FLOAT32, Shape
from netmodes.statistics.regressor import slope_weights
from netmodes.study.tables import Table, column_key
from netmodes.study.trials import KEPT, Trial, count_kept, event_numbers
from netmodes.survey.findings import Findings

log = logging.getLogger(__name__)

#: Of ``networks.nc``, with the maps of the parts of some twenty networks.
NETWORKS_BYTES = 100 * MB


class TaskAnalysis(SearchAnalysis):
    """A model for each condition."""

    name = "task"
    has_times = True
    is_packed = True
    costly_keys = "connectivity.decim and n_freqs", "statistics.n_surrogates"
    shared_rules: ClassVar[tuple[str, ...]] = (
        *CP_RULES,
        *SEARCH_RULES,
        "group_change",
        "permutation_test",
        "connectivity",
        "find_networks",
        "find_connections",
    )
    results: ClassVar[tuple[str, ...]] = (*CP_RESULTS, *SEARCH_RESULTS)
    report = "netmodes.analyses.task.report"
    #: How many sets of surrogates its search draws.
    surrogate_sets = 1

    @property
    def chosen_by(self) -> str:
        """Return ``task``, since contrasts and effects are part of that analysis."""
        return "task"

    @property
    def wavelets(self) -> Connectivity:
        """Return its block of the config."""
        return self.settings.block(Connectivity)

    def contrast(self, model: str) -> Contrast | None:
        """Return none, since each model is of one condition."""
        return None

    def _n_levels(self, model: str) -> int:
        """Return the length of the tensor's dimension ``condition``, or 1."""
        return 2 if self.regressor(model) else len(self.conditions(model))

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
        return Shape(n_times * self._n_levels(model), block.n_freqs, self.sizes.n_edges)

    def subject_need(self, job: Workload) -> Need:
        """Estimate a job that holds the tensor up to twice, and four copies of the trials."""
        tensor, n_trials = job.own_shape.n_bytes, job.data.n_trials
        trials = FLOAT32 * self.sizes.n_parcels * n_trials * self.sizes.cut_samples
        stored = self.stored_bytes(job.own_shape)
        copies, seconds = min(self._n_levels(job.model), 2.0), tensor * (1 + n_trials / 80) / 4e8
        if self.regressor(job.model):
            copies, seconds = 4.5, 3 * seconds
        return Need((max(copies, 1.5) + 0.1) * tensor + 4 * trials, stored, seconds)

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
        seconds = self.n_comparisons(job.model) * (passes + 3 * shape.n_bytes / BYTES)
        seconds += len(subjects) / 5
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
        """Estimate the search, and the jobs around it."""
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
    contrast = SearchAnalysis.contrast

    def models(self) -> list[str]:
        """Return a model for each of the config's ``contrasts`` that is a pair."""
        return [f"contrasts/{each.name}" for each in self.settings.contrasts if each.is_pair]

    def check(self, findings: Findings) -> None:
        """Check that no trial is in two conditions, and that a regressor can be tested."""
        for subject in findings.readable:
            try:
                kept = [trial for trial in self.survey.trials(subject) if trial.status == KEPT]
            except InputError:  # the conditions are at fault, and their own check has said so
                continue
            for model in self.models():
                with findings.gather(subject):
                    self._require_apart(model, kept)
                    if self.regressor(model):
                        self._require_values(model, subject, kept)
        self.check_surrogates(findings)

    def _require_apart(self, model: str, kept: list[Trial]) -> None:
        for pair in combinations(self.conditions(model), 2):
            if any(set(pair) <= set(trial.conditions) for trial in kept):
                raise InputError(
                    f"Contrast '{model.partition('/')[2]}': some trials are in both conditions "
                    f"{' and '.join(pair)}. Narrow their `where`, so that they do not overlap."
                )

    def _require_values(self, model: str, subject: str, kept: list[Trial]) -> None:
        regressor, (condition,) = self.regressor(model), self.conditions(model)
        own = [trial for trial in kept if condition in trial.conditions]
        events = {header.name: header.events for header in self.survey.headers(subject)}
        for name, table in events.items():
            lines = {trial.line for trial in own if trial.recording == name}
            if lines:
                _require_numbers(model, table.rows(np.isin(table.lines, list(lines))), regressor)
        values = np.array(event_numbers(own, events).get(column_key(regressor), []), float)
        has_value = np.flatnonzero(np.isfinite(values))
        try:
            slope_weights(values[has_value], [own[place].recording for place in has_value])
        except InputError as error:
            raise InputError(
                f"{model}, {regressor} of sub-{subject}: {error} Choose another column, or "
                f"{leave_out(f'sub-{subject}')}."
            ) from None

    @classmethod
    def propose(cls, inventory: Inventory) -> None:
        """Propose nothing, since only the user knows which conditions to compare."""


def _require_numbers(model: str, events: Table, regressor: str) -> None:
    try:
        events.numbers(regressor)
    except InputError as error:
        raise InputError(
            f"{model} needs a regressor of numbers. {error} To compare labels, make a condition of "
            "each."
        ) from None


class WeightedAnalysis(ContrastAnalysis):
    """A search for each other contrast: by weights, of more conditions, or along a regressor."""

    shared_rules = (
        "connectivity",
        "concatenate",
        "find_networks",
        "find_connections",
        *SEARCH_RULES,
    )
    results = SEARCH_RESULTS

    def models(self) -> list[str]:
        """Return a model for each of the config's ``contrasts`` that is no pair."""
        return [f"contrasts/{each.name}" for each in self.settings.contrasts if not each.is_pair]


class EffectAnalysis(BetweenSubjects, TaskAnalysis):
    """A search for each comparison between subjects. There is no CP model."""

    shared_rules = (
        "connectivity",
        "concatenate",
        "effect_networks",
        "find_connections",
        *SEARCH_RULES,
    )
    results = SEARCH_RESULTS
    report = "netmodes.analyses.task.effect_report"
    surrogate_sets = 2
    searched = SearchAnalysis.searched

    def n_trials(self) -> int | str:
        """Return one count for all subjects, since fewer trials raise the noise floor."""
        wanted = self.settings.block(Connectivity).n_trials
        return "equal" if wanted == "all" else wanted

    def check(self, findings: Findings) -> None:
        """Check that the columns make a model.

        Warn where one subject costs the others their trials.
        """
        self.check_columns(findings)
        self.check_surrogates(findings)
        if findings.readable and not findings.problems and self.n_trials() == "equal":
            for model in self.models():
                self._warn_of_few_trials(model, findings.readable)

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


SPECS = (TaskAnalysis, ContrastAnalysis, WeightedAnalysis, EffectAnalysis)
