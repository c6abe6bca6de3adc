"""What is known of ``envelope_pca`` before any job runs: its files, sizes and checks."""

from typing import Any

from netmodes.analyses.envelope_pca.proposal import compare_tasks
from netmodes.analyses.envelope_pca.settings import EnvelopePca
from netmodes.config.inputs import Condition
from netmodes.drafting.inventory import Inventory
from netmodes.drafting.proposals import Proposal, continuous_tasks
from netmodes.errors import InputError
from netmodes.planning.continuous import ContinuousAnalysis
from netmodes.resources import model_needs
from netmodes.resources.needs import MB, Need, Workload
from netmodes.resources.sizes import FLOAT32
from netmodes.study.spans import Stretch, condition_spans
from netmodes.survey.findings import Findings


class EnvelopePcaAnalysis(ContinuousAnalysis[EnvelopePca]):
    """One model of two conditions."""

    name = "envelope_pca"
    results = ("model.nc", "stats.nc", "components.tsv")
    report = "netmodes.analyses.envelope_pca.report"
    costly_keys = "envelope_pca.step", "envelope_pca.n_surrogates"

    def continuous_conditions(self) -> list[Condition]:
        """Return the two that are compared, if it runs."""
        is_chosen = self.name in self.settings.analyses
        return self.block.compared(self.settings.conditions) if is_chosen else []

    def resolve(self, settings: dict[str, Any]) -> None:
        """Fill in the two conditions, which a config that has only two need not name."""
        settings[self.name]["conditions"] = [each.name for each in self.continuous_conditions()]

    def spans(self, subject: str) -> list[Stretch]:
        """Return the spans of both conditions."""
        runs, sfreq = self.survey.runs(subject, self.name), self.settings.preprocess.sfreq
        found = condition_spans(runs, self.continuous_conditions(), self.block.duration, sfreq)
        return [span for spans in found.values() for span in spans]

    def subject_need(self, job: Workload) -> Need:
        """Estimate a job that holds the windows' networks three times, and the analytic signals."""
        shape = job.own_shape
        series = FLOAT32 * self.sizes.n_parcels * job.data.n_samples
        memory = 100 * MB + 3 * shape.n_bytes + 24 * series
        return Need(memory, shape.n_bytes, 1 + shape.n_rows / 10)

    def model_need(self, job: Workload) -> Need:
        """Estimate the PCA, which holds every subject's windows."""
        return model_needs.joining(job, held=job.shape.n_bytes)

    def check(self, findings: Findings) -> None:
        """Check the spans, and that the data has the rank that the leakage correction needs."""
        super().check(findings)
        if findings.readable:
            with findings.gather():
                self._check_leakage(findings.readable)

    def _check_leakage(self, subjects: list[str]) -> None:
        settings, n_parcels = self.block, self.sizes.n_parcels
        if settings.leakage != "symmetric":
            return
        headers = [header for subject in subjects for header in self.survey.headers(subject)]
        lowest = min(headers, key=lambda header: header.rank)
        remedy = "Set envelope_pca.leakage: pairwise"
        if lowest.rank < n_parcels:
            raise InputError(
                f"Symmetric orthogonalisation of {n_parcels} parcels needs data of that rank, but "
                f"{lowest.source} has at most {lowest.rank}. {remedy}."
            )
        if (freedom := 2 * (settings.fmax - settings.fmin) * settings.window) < n_parcels:
            raise InputError(
                f"A window of envelope_pca holds {freedom:.0f} independent samples (2 × "
                f"bandwidth × length), too few to orthogonalise {n_parcels} parcels. {remedy}, or "
                "widen either."
            )

    @classmethod
    def propose(cls, inventory: Inventory) -> Proposal | None:
        """Propose to compare two continuous tasks, if there are two."""
        tasks = continuous_tasks(inventory)
        return compare_tasks(inventory, tasks[:2]) if len(tasks) > 1 else None


SPECS = (EnvelopePcaAnalysis,)
