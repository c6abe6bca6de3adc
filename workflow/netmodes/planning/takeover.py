"""Where we reach into Snakemake's insides, for what it has no public way to do.

Snakemake decides on reruns from time stamps, and from metadata that it keeps in ``.snakemake``
under each path as spelt. Without that it takes any output for up to date. We have it decide by the
records in the results alone. It also starts a process for each job, where we keep them.
``tests/workflow/test_records.py`` and ``test_running.py`` show whether a new version still lets us.
"""

import atexit
import os
import shutil
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.jobs import Reason
from snakemake.script import PythonScript
from snakemake.settings.types import DeploymentMethod

from netmodes.errors import InputError
from netmodes.planning.code import SCRIPTS, WORKFLOW, environments_digest
from netmodes.planning.ownership import require_own_results
from netmodes.planning.plan import Plan
from netmodes.planning.watcher import PlannedJob
from netmodes.records.ledger import Ledger
from netmodes.running.workers import FRESH, Workers

#: What Snakemake concludes from its own metadata.
GUESSES = (
    "params_changed",
    "input_changed",
    "code_changed",
    "software_stack_changed",
    "no_metadata",
    "outdated_metadata",
)
CONTAINER_ENVIRONMENTS = Path("netmodes-envs")
#: Jobs, and the seconds in which Snakemake starts at most so many.
DEFAULT_RATE = 100, 1


class RecordedReason(Reason):
    """Why a job runs: it is forced, an output or input is still to be made, or it is `stale`."""

    __slots__ = ("stale",)

    def __init__(self, stale: str | None) -> None:
        super().__init__()
        self.stale = stale

    def clear(self) -> None:
        """Snakemake's way to keep a job from running, as with ``--allowed-rules``."""
        super().clear()
        self.stale = None

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, False if name in GUESSES else value)

    @property
    def updated_input(self) -> set[str]:
        """Inputs that are newer than the outputs. Copying makes them so, so none is ever kept."""
        return set()

    def get_names(self) -> list[str]:
        """For the summary that ends a dry run."""
        return [*super().get_names(), *(["results are out of date"] if self.stale else [])]

    def __bool__(self) -> bool:
        return super().__bool__() or bool(self.stale and not self.finished)

    def __str__(self) -> str:
        reasons = [f"Out of date: {self.stale}" if self.stale else "", super().__str__()]
        return "; ".join(reason for reason in reasons if reason)


def take_over(workflow: Any, plan: Plan) -> None:
    """Call it from the Snakefile. It acts once Snakemake comes to build its graph of jobs."""
    if DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method:
        plan.params.environments = environments_digest()
    if not os.environ.get(FRESH):
        _keep_processes()
    if not workflow.is_main_process:  # a cluster job runs what it was told to
        return
    build_dag, containerize = workflow._build_dag, workflow.containerize

    def build_by_records() -> None:
        try:
            require_own_results(plan.survey)
            _judge_by_records(workflow.dag, plan.paths.root)
            build_dag()
            _drop_rate_limit(workflow)
            outputs = (str(output) for job in workflow.dag.jobs for output in job.output)
            plan.watcher.scheduled(_planned_jobs(workflow.dag), outputs)
        except InputError as error:
            sys.exit(f"netmodes: {error}")

    def containerize_from_here(*arguments: Any, **options: Any) -> None:
        _copy_environments_here(workflow.rules)
        containerize(*arguments, **options)

    workflow._build_dag, workflow.containerize = build_by_records, containerize_from_here


@cache
def _keep_processes() -> None:
    """For our own scripts, unless they are to run in another environment or be measured."""
    workers, in_a_new_process = Workers(), PythonScript.execute_script
    atexit.register(workers.stop)

    def execute_script(script: Any, file: str, edit: bool = False) -> None:
        apart = script.conda_env, script.container_img, script.env_modules, script.bench_record
        is_ours = script.is_local and Path(script.local_path).resolve().parent == SCRIPTS.resolve()
        if is_ours and not any(apart):
            workers.run(file, script.resources.get("tmpdir"))
        else:
            in_a_new_process(script, file, edit)

    PythonScript.execute_script = execute_script


def _drop_rate_limit(workflow: Any) -> None:
    """The default limit spares a cluster's queue, and is never reached on one machine.

    To keep it, Snakemake weighs all waiting jobs again each second, once for each that has ended.
    With a few hundred jobs, that takes a whole core.
    """
    limit = getattr(workflow.scheduling_settings, "max_jobs_per_timespan", None)
    if limit and workflow.local_exec and (limit.max_jobs, limit.timespan) == DEFAULT_RATE:
        workflow.scheduling_settings.max_jobs_per_timespan = None


def _planned_jobs(dag: Any) -> Iterator[PlannedJob]:
    for job in dag.needrun_jobs():
        if job.rule.is_script:
            yield PlannedJob(
                number=job.jobid,
                rule=job.rule.name,
                environment=Path(job.rule.conda_env).stem,
                wildcards=job.wildcards_dict,
                outputs=list(map(str, job.output)),
                threads=job.threads,
                seconds=job.resources.get("expected_ms") / 1000,
            )


def _judge_by_records(dag: Any, results: str) -> None:
    """Jobs of other workflows, around ours as a module, keep Snakemake's own reasons."""
    ledger, usual_reason = Ledger(results), dag.reason
    reasons: dict[Any, Reason] = {}

    def reason(job: Any) -> Reason:
        if job not in reasons:
            is_ours = job.rule.is_script and _files_with(job.params.get("record"), results)
            if not is_ours:
                return usual_reason(job)
            inputs, outputs = list(map(str, job.input)), list(map(str, job.output))
            stale = ledger.why_stale(dict(job.params.items()), inputs, outputs)
            reasons[job] = RecordedReason(stale)
        return reasons[job]

    dag.reason = reason


def _files_with(record: Any, results: str) -> bool:
    return isinstance(record, dict) and record.get("results") == results


def _copy_environments_here(rules: Any) -> None:
    """A container is built from the working directory, and cannot reach files outside it."""
    ours = (WORKFLOW / "envs").resolve()
    if ours.is_relative_to(Path.cwd().resolve()):
        return
    shutil.copytree(ours, CONTAINER_ENVIRONMENTS, dirs_exist_ok=True)
    for rule in rules:
        if isinstance(rule.conda_env, str):
            file = Path(str(rule.basedir), rule.conda_env).resolve()
            if file.parent == ours:
                rule.conda_env = str(CONTAINER_ENVIRONMENTS.resolve() / file.name)
