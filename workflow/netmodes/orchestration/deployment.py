"""Adjust Snakemake's settings to where the jobs run: on this machine, a cluster or a container."""

import shutil
from pathlib import Path
from typing import Any

from netmodes.config.load import plain_copy
from netmodes.installation import WORKFLOW
from netmodes.orchestration.watcher import Watcher
from netmodes.provenance.fingerprints import MEMORY
from netmodes.running import job_status

CONTAINER_ENVIRONMENTS = Path("netmodes-envs")
#: Jobs, and the seconds in which Snakemake starts at most so many.
DEFAULT_RATE = 100, 1


def freeze_configs(workflow: Any) -> None:
    """Give the cluster's jobs, which each read the config anew, copies that nobody will edit."""
    settings = workflow.config_settings
    settings.configfiles = [plain_copy(Path(path), MEMORY) for path in settings.configfiles]


def choose_status_command(settings: Any, watcher: Watcher) -> None:
    """Fit the generic profile's status command to the scheduler that the user submits to."""
    if getattr(settings, "status_cmd", None) != job_status.COMMAND:
        return
    settings.status_cmd = job_status.command_for(settings.submit_cmd or "")
    if settings.status_cmd is None:
        watcher.warn(
            "There is no qstat or bjobs to go with the submit command, so a job that the scheduler "
            "kills is waited for without end. Give your own --cluster-generic-status-cmd."
        )


def drop_rate_limit(workflow: Any) -> None:
    """Lift the default limit on starting jobs, which one machine never reaches.

    To keep it, Snakemake weighs all waiting jobs again each second, once for each that has ended.
    With a few hundred jobs, that takes a whole core.
    """
    limit = getattr(workflow.scheduling_settings, "max_jobs_per_timespan", None)
    if limit and workflow.local_exec and (limit.max_jobs, limit.timespan) == DEFAULT_RATE:
        workflow.scheduling_settings.max_jobs_per_timespan = None


def copy_environments_here(rules: Any) -> None:
    """Copy the environment files to the working directory, which is all that a container sees."""
    ours = (WORKFLOW / "envs").resolve()
    if ours.is_relative_to(Path.cwd().resolve()):
        return
    shutil.copytree(ours, CONTAINER_ENVIRONMENTS, dirs_exist_ok=True)
    for rule in rules:
        if isinstance(rule.conda_env, str):
            file = Path(str(rule.basedir), rule.conda_env).resolve()
            if file.parent == ours:
                rule.conda_env = str(CONTAINER_ENVIRONMENTS.resolve() / file.name)
