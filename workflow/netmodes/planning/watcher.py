"""What planning tells whoever started the run."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from netmodes.planning.findings import by_cause
from netmodes.planning.paths import Paths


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
        """The study has passed its checks. `affected` has the subjects of some `warnings`."""
        for text in by_cause(warnings, affected):
            self.warn(text)

    def warn(self, text: str) -> None:
        """Tell the user of something that does not stop the run."""
        print(f"netmodes warning: {text}", file=sys.stderr)

    def scheduled(self, jobs: Iterable[PlannedJob], outputs: Iterable[str]) -> None:
        """These `jobs` must run, to have these `outputs`. Both are worked out only if read."""
