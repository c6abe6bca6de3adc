"""Where we reach into Snakemake's insides, for what it has no public way to do.

Snakemake decides on reruns from time stamps, and from metadata that it keeps in ``.snakemake``
under each path as spelt. Without that it takes any output for up to date. We have it decide by the
records in the results alone, lock those, and check each job against the plan. It also starts a
process for each job, where we keep them.
``tests/workflow/test_records.py`` and ``test_running.py`` show whether a new version still lets us.
"""

import asyncio
import atexit
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from subprocess import CalledProcessError
from threading import Thread
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.jobs import Reason
from snakemake.scheduling.job_scheduler import JobScheduler
from snakemake.script import PythonScript
from snakemake.settings.types import DeploymentMethod

from netmodes.checking.ownership import require_own_results
from netmodes.config.load import plain_copy
from netmodes.errors import InputError
from netmodes.installation import SCRIPTS, WORKFLOW
from netmodes.orchestration.plan import Plan
from netmodes.orchestration.supervision import JobRequest, Supervisor
from netmodes.orchestration.watcher import PlannedJob, Watcher
from netmodes.provenance.code import environments_digest
from netmodes.provenance.fingerprints import MEMORY
from netmodes.provenance.ledger import Ledger
from netmodes.provenance.lock import ResultsLock
from netmodes.running import causes, job_status
from netmodes.running.job_log import add_cause, cause_in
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
    _run_scripts_ourselves()
    JobScheduler.exit_gracefully = _end_on_sigterm
    if not workflow.is_main_process:  # a cluster job runs what it was told to
        return
    _Run(workflow, plan).install()
    containerize = workflow.containerize

    def containerize_from_here(*arguments: Any, **options: Any) -> None:
        _copy_environments_here(workflow.rules)
        containerize(*arguments, **options)

    workflow.containerize = containerize_from_here


class _Run:
    """Our part in Snakemake's main process: the lock, the reasons to run, and the checks after."""

    def __init__(self, workflow: Any, plan: Plan) -> None:
        self.workflow, self.plan = workflow, plan
        self.supervisor, self.lock = Supervisor(plan), ResultsLock(plan.paths.root)
        self._usual_execute, self._usual_unlock = workflow.execute, workflow.unlock
        self._usual_build = workflow._build_dag
        self._is_executing = self._has_begun = self._has_jobs = False

    def install(self) -> None:
        """Put our methods in the place of the workflow's own."""
        self.workflow.execute, self.workflow.unlock = self.execute, self.unlock
        self.workflow._build_dag = self.build_dag

    def execute(self, *arguments: Any, **options: Any) -> Any:
        """Run the workflow. Only then does Snakemake build its graph of jobs."""
        self._is_executing = True
        with _plain_errors(), ExitStack() as at_the_end:
            at_the_end.callback(self.lock.release)
            at_the_end.callback(self._end)
            return self._usual_execute(*arguments, **options)

    def _end(self) -> None:
        if self._has_begun:
            self.supervisor.end(self._has_jobs)

    def unlock(self) -> None:
        """Clear our lock too."""
        with _plain_errors():
            if self.lock.path.exists():
                self.lock.acquire(force=True)
                self.lock.release()
        self._usual_unlock()

    def build_dag(self) -> None:
        """Build the graph of jobs by our records. A run that will write takes the lock first."""
        workflow, dag = self.workflow, self.workflow.dag
        writes = self._is_executing and not workflow.dryrun
        with _plain_errors():
            unwritable = self._take_lock() if writes else None
            require_own_results(self.plan.survey)
            self._judge_by_records(dag)
            self._usual_build()
            _drop_rate_limit(workflow)
            if not writes:
                return
            dag.cleanup()  # of the jobs beyond --until
            jobs = list(filter(self._is_ours, dag.needrun_jobs()))
            if unwritable and jobs:
                raise InputError(unwritable)
            if not unwritable:
                self.supervisor.begin(map(_task_of, jobs))
                self._has_begun, self._has_jobs = True, bool(jobs)
            if not (workflow.touch or workflow.remote_execution_settings.immediate_submit):
                self._check_each_job(dag)
            if not workflow.local_exec:
                _freeze_configs(workflow)
                _choose_status_command(workflow.executor_settings, self.plan.watcher)
            outputs = (str(output) for job in dag.jobs for output in job.output)
            self.plan.watcher.scheduled(_planned_jobs(dag), outputs)

    def _take_lock(self) -> str | None:
        """Return why the results cannot be written, if so. They can still be found up to date."""
        if not self.workflow.execution_settings.lock:
            return None
        try:
            killed = self.lock.acquire()
        except OSError as error:
            return f"{self.lock.results} cannot be written. {causes.of_system_error(error)}"
        if killed and Path(killed.folder) == Path.cwd():
            self.workflow.persistence.cleanup_locks()
        return None

    def _is_ours(self, job: Any) -> bool:
        """Jobs of other workflows, around ours as a module, are left to Snakemake."""
        record = job.params.get("record") if job.rule.is_script else None
        return isinstance(record, dict) and record.get("results") == self.plan.paths.root

    def _judge_by_records(self, dag: Any) -> None:
        usual_reason, reasons = dag.reason, dict[Any, Reason]()

        def reason(job: Any) -> Reason:
            if job not in reasons:
                if not self._is_ours(job):
                    return usual_reason(job)
                reasons[job] = RecordedReason(self.supervisor.judge(_task_of(job)))
            return reasons[job]

        dag.reason = reason

    def _check_each_job(self, dag: Any) -> None:
        """Have a job fail, and so lose its outputs, if they are not what was planned."""
        usual_check = dag.check_and_touch_output
        # With --allowed-rules, the user has chosen to build on outputs that are out of date.
        planned = set(dag.needrun_jobs())
        ours = filter(self._is_ours, dag.jobs)
        planned.update(job for job in ours if self.supervisor.was_current(map(str, job.output)))

        async def check(job: Any, *arguments: Any, **options: Any) -> None:
            await usual_check(job, *arguments, **options)
            if not self._is_ours(job):
                return
            task, sources = _task_of(job), planned.intersection(dag.dependencies[job])
            try:
                self.supervisor.check_study(task)
                await self._wait_for_records(task, filter(self._is_ours, sources))
            except InputError as error:
                Ledger(self.plan.paths.root).forget(task.outputs)
                raise WorkflowError(str(error)) from None

        dag.check_and_touch_output = check

    async def _wait_for_records(self, task: JobRequest, sources: Iterable[Any]) -> None:
        """What another node has written may take as long as ``--latency-wait`` to be seen here."""
        tasks = list(map(_task_of, sources))
        seconds = 0 if self.workflow.local_exec else self.workflow.execution_settings.latency_wait
        for _ in range(seconds):
            with suppress(InputError):
                return self.supervisor.check_records(task, tasks)
            await asyncio.sleep(1)
        return self.supervisor.check_records(task, tasks)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """End the process with the message alone, where Snakemake would print a traceback."""
    try:
        yield
    except InputError as error:
        sys.exit(f"netmodes: {error}")


def _task_of(job: Any) -> JobRequest:
    inputs, outputs = list(map(str, job.input)), list(map(str, job.output))
    return JobRequest(dict(job.params.items()), inputs, outputs, job.wildcards_dict.get("subject"))


def _freeze_configs(workflow: Any) -> None:
    """Each cluster job reads the config anew, so give them copies that nobody will edit."""
    settings = workflow.config_settings
    settings.configfiles = [plain_copy(Path(path), MEMORY) for path in settings.configfiles]


@cache
def _run_scripts_ourselves() -> None:
    """Keep processes for our own scripts, and say why a job ended if it could not."""
    workers, in_a_new_process = Workers(), PythonScript.execute_script
    atexit.register(workers.stop)

    def execute_script(script: Any, file: str, edit: bool = False) -> None:
        is_ours = script.is_local and Path(script.local_path).resolve().parent == SCRIPTS.resolve()
        if not is_ours:
            return in_a_new_process(script, file, edit)
        apart = script.conda_env, script.container_img, script.env_modules, script.bench_record
        n_kills = causes.memory_kills()
        try:
            if any(apart) or os.environ.get(FRESH):
                return in_a_new_process(script, file, edit)
            return workers.run(file, script.resources.get("tmpdir"))
        except CalledProcessError as error:
            if not cause_in(log := str(script.log[0])):
                cause = causes.of_exit_status(error.returncode, causes.memory_kills() > n_kills)
                Plan.watcher.job_died(log, cause)
                with suppress(OSError):  # the user has just been told, and the disk may be full
                    add_cause(log, cause)
            raise

    PythonScript.execute_script = execute_script


def _end_on_sigterm(scheduler: Any, *_: Any) -> None:
    """Let running jobs finish. Snakemake's handler takes a lock, and hangs if it holds it then."""
    Plan.watcher.stopped(causes.TERMINATED)
    scheduler._user_kill = "graceful"
    Thread(target=scheduler._open_jobs.release).start()


def _choose_status_command(settings: Any, watcher: Watcher) -> None:
    """Fit the generic profile's status command to the scheduler that the user submits to."""
    if getattr(settings, "status_cmd", None) != job_status.COMMAND:
        return
    settings.status_cmd = job_status.command_for(settings.submit_cmd or "")
    if settings.status_cmd is None:
        watcher.warn(
            "There is no qstat or bjobs to go with the submit command, so a job that the scheduler "
            "kills is waited for without end. Give your own --cluster-generic-status-cmd."
        )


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
