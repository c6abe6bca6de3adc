"""Our part in Snakemake's main process: the lock on the results, and the checks around a run.

Snakemake's handlers ``onstart``, ``onsuccess`` and ``onerror`` come too late for most of this, and
a module's are never called. So we replace some methods of its workflow. Where that fails, the
handlers do what they can. ``tests/workflow/test_flags.py`` and ``test_other_snakemake.py`` show
whether a new version of Snakemake still allows either.
"""

import atexit
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from netmodes.checking.ownership import require_own_results
from netmodes.errors import InputError
from netmodes.orchestration import deployment
from netmodes.orchestration.insides import Insides, fall_back, guarded, read, replace
from netmodes.orchestration.plan import Plan
from netmodes.orchestration.processes import manage_processes
from netmodes.orchestration.reruns import Reruns, request_of
from netmodes.orchestration.supervision import JobRequest, Supervisor
from netmodes.orchestration.watcher import PlannedJob
from netmodes.provenance.acceptance import untrack
from netmodes.provenance.ledger import Ledger
from netmodes.provenance.lock import ResultsLock
from netmodes.running import causes


class Takeover:
    """Made in the Snakefile. It acts once Snakemake comes to build its graph of jobs."""

    def __init__(self, workflow: Any, plan: Plan) -> None:
        self.workflow, self.plan = workflow, plan
        self.supervisor, self.lock = Supervisor(plan), ResultsLock(plan.paths.root)
        self.reruns = Reruns(workflow, self.supervisor)
        self._is_main = read(workflow, "is_main_process", True)
        self._is_executing = self._has_built = self._has_begun = self._has_jobs = False
        with guarded():
            methods = workflow.deployment_settings.deployment_method
            for own in (plan, *plan.variants.values()):
                own.params.uses_conda = "CONDA" in {each.name for each in methods}
            manage_processes()
        if not self._is_main:  # a cluster job runs what it was told to
            return
        atexit.register(self._require_built)
        with guarded():
            replace(workflow, "execute", self._execute)
            replace(workflow, "_build_dag", self._build_dag)
            replace(workflow, "unlock", self._unlock)
            replace(workflow, "cleanup_metadata", self._cleanup_metadata)
            replace(workflow, "containerize", self._containerize)
        if not Insides.are_as_expected:  # as a module, we get no other chance
            with _plain_errors():
                require_own_results(plan.survey)

    def on_start(self) -> None:
        """Before the first job, do what is still undone if we have had to fall back."""
        self.plan.start(read(self.workflow, "execution_settings.keep_going", False))
        self._require_built()
        if self._is_main and not self._has_begun:
            with _plain_errors():
                atexit.register(self.lock.release)
                self._begin([], self._claim_results(), has_jobs=True)

    def on_end(self) -> None:
        """After the last job, tidy up. If we have had to fall back, also end the run's checks."""
        self.plan.tidy()
        if not self._is_executing:
            with _plain_errors():
                self._end()

    def _require_built(self) -> None:
        """Fall back if Snakemake no longer builds its graph with the method that we replaced."""
        if self._is_main and not self._has_built:
            self._require_judged()

    def _require_judged(self) -> None:
        """Fall back if Snakemake has planned our jobs without asking us for their reasons."""
        if self.plan.params.were_used and not self.reruns.reasons:
            fall_back("it has planned jobs without asking for their records")

    def _execute(self, usual: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        self._is_executing = True
        with _plain_errors(), ExitStack() as at_the_end:
            at_the_end.callback(self.lock.release)
            at_the_end.callback(self._end)
            return usual(*arguments, **options)

    def _build_dag(self, usual: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Build the graph of jobs by our records. A run that will write takes the lock first."""
        self._has_built = True
        writes = self._is_executing and not read(self.workflow, "dryrun", True)
        with _plain_errors():
            unwritable = self._claim_results(takes_lock=writes)
            with guarded():
                self.reruns.install()
            built = usual(*arguments, **options)
            self._require_judged()
            if Insides.are_as_expected:
                with guarded():
                    deployment.drop_rate_limit(self.workflow)
                    if writes:
                        self._prepare_jobs(unwritable)
        return built

    def _prepare_jobs(self, unwritable: str | None) -> None:
        workflow, dag = self.workflow, self.workflow.dag
        dag.cleanup()  # of the jobs beyond --until
        jobs = [request_of(job) for job in dag.needrun_jobs() if self.reruns.is_ours(job)]
        self._begin(jobs, unwritable, has_jobs=bool(jobs))
        if not (workflow.touch or workflow.remote_execution_settings.immediate_submit):
            self.reruns.check_finished_jobs()
        if not workflow.local_exec:
            deployment.freeze_configs(workflow)
            deployment.choose_status_command(workflow.executor_settings, self.plan.watcher)
        outputs = (str(output) for job in dag.jobs for output in job.output)
        self.plan.watcher.scheduled(_planned_jobs(dag), outputs)

    def _claim_results(self, takes_lock: bool = True) -> str | None:
        """Refuse another study's results, and return why ours cannot be written, if so."""
        unwritable = None
        wants_lock = takes_lock and read(self.workflow, "execution_settings.lock", True)
        if wants_lock and not self.lock.is_held:
            try:
                killed = self.lock.acquire()
            except OSError as error:
                cause = causes.of_system_error(error)
                unwritable = f"{self.lock.results} cannot be written. {cause}"
            else:
                if killed and Path(killed.folder) == Path.cwd():
                    with guarded():
                        self.workflow.persistence.cleanup_locks()
        require_own_results(self.plan.survey)
        return unwritable

    def _begin(self, jobs: Sequence[JobRequest], unwritable: str | None, has_jobs: bool) -> None:
        """Start to follow the run. Results that cannot be written can still be found up to date."""
        if unwritable and has_jobs:
            raise InputError(unwritable)
        if not unwritable:
            self.supervisor.begin(jobs)
            self._has_begun, self._has_jobs = True, has_jobs

    def _end(self) -> None:
        if self._has_begun:
            self.supervisor.end(self._has_jobs)

    def _unlock(self, usual: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        with _plain_errors():
            if self.lock.path.exists():
                self.lock.acquire(force=True)
                self.lock.release()
        return usual(*arguments, **options)

    def _cleanup_metadata(self, usual: Callable[..., Any], paths: Sequence[Path]) -> Any:
        with _plain_errors():
            untrack(Ledger(self.plan.paths.root), list(map(str, paths)))
        return usual(paths)

    def _containerize(self, usual: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        with guarded():
            deployment.copy_environments_here(self.workflow.rules)
        return usual(*arguments, **options)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """End the process with the message alone, where Snakemake would print a traceback."""
    try:
        yield
    except InputError as error:
        sys.exit(f"netmodes: {error}")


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
