"""What is known of ``states`` before any job runs: its files, sizes and checks."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from netmodes.analyses.states.settings import States
from netmodes.config.inputs import Condition
from netmodes.errors import number_range
from netmodes.planning.analysis import Analysis
from netmodes.resources import model_needs, subject_needs
from netmodes.resources.needs import MB, Need, Workload
from netmodes.resources.sizes import FLOAT32, Shape
from netmodes.statistics.reach import too_few_to_flip
from netmodes.study.spans import condition_samples
from netmodes.survey.findings import Findings

log = logging.getLogger(__name__)


class StatesAnalysis(Analysis):
    """A search for each contrast. There is no CP model."""

    name = "states"
    has_subfolders = True
    has_networks = True
    costly_keys = "states.duration and n_freqs", "statistics.n_surrogates"
    shared_rules = ("concatenate",)
    results = ("networks.nc", "connections.nc")
    report = "netmodes.analyses.states.report"

    def models(self) -> list[str]:
        """Return a model for each of the config's ``contrasts``."""
        return [f"states/{contrast.name}" for contrast in self.settings.contrasts]

    def conditions(self, contrast: str) -> list[str]:
        """Return the first condition, and the one that is subtracted from it."""
        return {each.name: each.conditions for each in self.settings.contrasts}[contrast]

    def continuous_conditions(self) -> list[Condition]:
        """Return the conditions of all contrasts."""
        names = {name for each in self.settings.contrasts for name in each.conditions}
        return [each for each in self.settings.conditions if each.name in names]

    def _seconds(self, subject: str, contrast: str) -> dict[str, float]:
        """Return how long each condition lasts, before bad spans are left out."""
        by_name: dict[str, Condition] = {each.name: each for each in self.settings.conditions}
        conditions = [by_name[name] for name in self.conditions(contrast)]
        runs, sfreq = self.survey.runs(subject, self.name), self.settings.preprocess.sfreq
        masks = condition_samples(runs, conditions, self.settings.block(States).duration, sfreq)
        return {name: np.concatenate(own).sum() / sfreq for name, own in masks.items()}

    def subject_shape(self, model: str, subject: str) -> Shape:
        """Return a shape with a row for each condition."""
        return Shape(2, self.settings.block(States).n_freqs, self.sizes.n_edges)

    def subject_need(self, job: Workload) -> Need:
        """Estimate a job that holds the series, a condition's copy, and one transform."""
        series = FLOAT32 * self.sizes.n_parcels * job.data.n_samples
        shape = job.own_shape
        seconds = 1 + job.data.n_samples * shape.n_freqs * shape.n_edges / 1e9
        return Need(400 * MB + 12 * series, shape.n_bytes, seconds)

    def search_need(self, job: Workload) -> Need:
        """Estimate the search.

        The surrogates take its time, and one subject's series its memory.
        """
        shape, subjects = job.shape, self.survey.subjects
        n_samples = max(replace(job, subject=each).data.n_samples for each in subjects)
        series = FLOAT32 * self.sizes.n_parcels * n_samples
        passes = self.settings.statistics.n_surrogates * shape.n_values / 1e9
        seconds = 3 + passes + len(subjects) / 5
        return Need(300 * MB + 4 * shape.n_bytes + 4 * series, 20 * MB, seconds)

    def connections_need(self, job: Workload) -> Need:
        """Return the need of ``state_connections``."""
        return model_needs.connections(job, subject_needs.parcellate_runs)

    def group_needs(self, job: Workload) -> list[Need]:
        """Estimate the joining of the tensors, and the search."""
        return [model_needs.concatenate(job), self.search_need(job)]

    def series(self) -> str:
        """Return the file of a subject's whole runs."""
        return self.survey.paths.continuous

    def check(self, findings: Findings) -> None:
        """Check that every subject has enough of both conditions."""
        for subject in findings.readable:
            for contrast in self.settings.contrasts:
                with findings.gather(subject):
                    seconds = self._seconds(subject, contrast.name)
                    self.settings.block(States).require_enough(subject, seconds)
        if reason := too_few_to_flip(len(self.survey.subjects), self.settings.statistics.alpha):
            log.warning("states will not be tested, since %s.", reason)

    def describe(self, subjects: Sequence[str]) -> Iterator[str]:
        """Yield a line on how long each condition lasts."""
        for contrast in self.settings.contrasts:
            seconds = [self._seconds(subject, contrast.name) for subject in subjects]
            lengths = [
                f"{name} {number_range(round(own[name]) for own in seconds)} s"
                for name in contrast.conditions
            ]
            yield f"states/{contrast.name}: {', '.join(lengths)}; both are cut to the shorter"


SPECS = (StatesAnalysis,)
