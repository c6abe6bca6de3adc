"""What planning tells whoever started the run."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from netmodes.survey.findings import by_cause
from netmodes.survey.paths import Paths


class PlannedJob(NamedTuple):
    """A job that is to run."""

    #: Snakemake's, as in its log.
    number: int
    rule: str
    #: The stem of its file in ``envs``.
    environment: str
    wildcards: Mapping[str, str]
    outputs: Sequence[str]
    threads: int
    #: The estimate, on one core.
    seconds: float


class Watcher:
    """The one of plain ``snakemake``, which prints the warnings and leaves the rest to it."""

    def planned(
        self, paths: Paths, warnings: Sequence[str], affected: Mapping[str, list[str]]
    ) -> None:
        """Hear that the study has passed its checks. `affected` has the subjects of `warnings`."""
        for text in by_cause(warnings, affected):
            self.warn(text)

    def warn(self, text: str) -> None:
        """Tell the user of something that does not stop the run."""
        print(f"netmodes warning: {text}", file=sys.stderr)

    def job_died(self, log: str, cause: str) -> None:
        """Hear that the job with this `log` has ended for a `cause` that it could not log."""
        print(f"netmodes: the job of {log} failed. {cause}", file=sys.stderr)

    def stopped(self, cause: str) -> None:
        """Hear that a signal has told the whole run to end. Snakemake says so itself."""

    def scheduled(self, jobs: Iterable[PlannedJob], outputs: Iterable[str]) -> None:
        """Hear which `jobs` must run for these `outputs`. Both are worked out only if read."""
