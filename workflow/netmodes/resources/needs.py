"""How a job's memory, disk and time are worked out from the size of its data.

Memory is the arrays that a step holds at its peak, on top of what Python and the imports take.
Times are the usual ones of a 2.6 GHz core with AVX-512, since they also give the time left. Slower
nodes and harder data are what the allowance is for.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from netmodes.config.settings import Settings
from netmodes.resources.sizes import Shape, Sizes, SubjectSize

MB = 1e6
IMPORTS = 400 * MB
#: Room for what the formulas leave out, and for slower processors and file systems.
MEMORY_ALLOWANCE, DISK_ALLOWANCE, TIME_ALLOWANCE = 1.25, 1.25, 10
#: Floating-point operations, and bytes read or written, in a second.
FLOPS, BYTES = 5e10, 2e9
#: Seconds that a job may spend before its work: on a cold cache at worst, and as a rule.
COMPILING, STARTING = 30, 0.1
#: A job gets a thread for each of these stretches of its work.
THREAD_SECONDS, MOST_THREADS = 5, 4


class Need(NamedTuple):
    """One job's estimate, before any allowance."""

    memory: float = 0  # bytes, beyond the imports
    disk: float = 0  # bytes of output
    seconds: float = 0
    scratch: float = 0  # bytes of temporary files

    def requested(self, attempt: int = 1) -> dict[str, int]:
        """Return Snakemake's resources, which grow with each attempt, and the expected time."""
        return {
            "mem_mb": math.ceil((IMPORTS + self.memory) * MEMORY_ALLOWANCE * attempt / MB),
            "disk_mb": math.ceil((self.disk + self.scratch) * DISK_ALLOWANCE / MB) + 20,
            "runtime": math.ceil((self.seconds + COMPILING) * TIME_ALLOWANCE * attempt / 60),
            "expected_ms": math.ceil(1000 * (self.seconds + STARTING)),
        }

    @property
    def threads(self) -> int:
        """Return the number of threads for a job that can share its work."""
        return min(MOST_THREADS, max(1, int(self.seconds / THREAD_SECONDS)))


class TensorSizes(Protocol):
    """What the estimates ask of an analysis."""

    def subject_shape(self, model: str, subject: str) -> Shape:
        """Return the shape of one subject's tensor."""

    def group_shape(self, model: str) -> Shape:
        """Return the shape of the group's tensor."""

    def factored_shape(self, model: str) -> Shape:
        """Return the shape of the tensor that its CP model is fitted to."""

    def subject_need(self, job: "Workload") -> Need:
        """Return the need of the job that makes one subject's tensor."""

    def stored_bytes(self, shape: Shape) -> int:
        """Return the size of a tensor on disk."""


@dataclass(frozen=True)
class Workload:
    """A job's wildcards, with the sizes that follow from them. Each estimate takes one."""

    sizes: Sizes
    subject: str = ""
    model: str = ""
    rank: int = 0
    #: The one that `model` belongs to.
    owner: TensorSizes | None = None

    @property
    def settings(self) -> Settings:
        """Return the whole config."""
        return self.sizes.settings

    @property
    def analysis(self) -> TensorSizes:
        """Return the analysis that the job's `model` belongs to."""
        assert self.owner, "the rule has no wildcard `model`, so name one in plan.resources"
        return self.owner

    @property
    def data(self) -> SubjectSize:
        """Return the size of the subject's recordings."""
        return self.sizes.of(self.subject)

    @property
    def own_shape(self) -> Shape:
        """Return the shape of the subject's tensor."""
        return self.analysis.subject_shape(self.model, self.subject)

    @property
    def shape(self) -> Shape:
        """Return the shape of the group's tensor."""
        return self.analysis.group_shape(self.model)

    @property
    def factored_shape(self) -> Shape:
        """Return the shape of the tensor that the CP model is fitted to."""
        return self.analysis.factored_shape(self.model)


def small(job: Workload) -> Need:
    """Estimate a job that holds a model or less."""
    return Need(100 * MB, 10 * MB, 0.3)
