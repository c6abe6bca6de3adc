"""Run Snakemake in this process, with our terminal in place of its own output."""

import io
import logging
import os
import signal
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import redirect_stderr
from pathlib import Path

import snakemake.cli
from snakemake.exceptions import print_exception
from snakemake.utils import available_cpu_count

from netmodes.config.load import is_config
from netmodes.errors import InputError
from netmodes.orchestration.plan import Plan
from netmodes.orchestration.terminal import logger
from netmodes.orchestration.terminal.display import Terminal
from netmodes.running.causes import INTERRUPTED
from netmodes.running.job_log import SILENT
from netmodes.running.system import prepare_cache

LOGS = Path(".snakemake/log")


def launch(flags: Sequence[str]) -> int:
    """With Snakemake's `flags`. Returns the exit status."""
    flags = list(flags)
    if is_verbose := "--verbose" in flags:
        flags.remove("--verbose")
    terminal, started = Terminal(is_verbose), time.time()
    logger.register(terminal)
    parser, given = _parsed(flags)
    _recover_targets(given)
    is_local = given.executor in (None, "local")
    prepare_cache(is_local or given.dryrun)
    if given.cores is None and given.jobs is None and is_local:
        given.cores = available_cpu_count()
    if given.dryrun or given.quiet is not None or given.logger:
        return int(not _execute(given, parser))

    given.logger, Plan.watcher = [logger.NAME], terminal
    os.environ[SILENT] = "" if is_verbose else "1"
    logging.raiseExceptions = False  # a full disk is reported once, not for each line of the log
    _tell_of_interrupts(terminal)
    try:
        succeeded, reason = _execute(given, parser), None
    except SystemExit as stop:  # planning refuses bad input so
        succeeded, reason = False, str(stop.code)
    except KeyboardInterrupt:
        succeeded, reason = False, None
    folder = Path(given.directory or "") / LOGS
    logs = [path for path in folder.glob("*.log") if path.stat().st_mtime >= started]
    terminal.close(succeeded, reason, max(logs, default=None))
    return int(not succeeded)


def _recover_targets(given: Namespace) -> None:
    """Move the targets out of ``--configfile`` and ``--config``, which take all later words."""
    configs, keys = [*(given.configfile or ())], [*(given.config or ())]
    files = [path for path in configs[1:] if not is_config(str(path))]
    words = [word for word in keys[1:] if "=" not in word]
    given.configfile = [path for path in configs if path not in files] or given.configfile
    given.config = [word for word in keys if word not in words] or given.config
    given.targets = [*(given.targets or ()), *map(str, files), *words] or given.targets


def _tell_of_interrupts(terminal: Terminal) -> None:
    """Snakemake catches Ctrl-C, and then reports only that the run has failed."""

    def interrupt(*_: object) -> None:
        terminal.stopped(INTERRUPTED)
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)


def _parsed(flags: list[str]) -> tuple[ArgumentParser, Namespace]:
    """Snakemake says here which profiles it takes, which is worth showing only beside an error."""
    said = io.StringIO()
    try:
        with redirect_stderr(said):
            return snakemake.cli.parse_args(flags)
    except SystemExit:
        print(said.getvalue(), end="", file=sys.stderr)
        raise
    except Exception as error:
        raise InputError(f"Snakemake cannot use these flags: {error}") from error


def _execute(given: Namespace, parser: ArgumentParser) -> bool:
    """As ``snakemake.cli.main`` does, once it has parsed the flags."""
    try:
        return bool(snakemake.cli.args_to_api(given, parser))
    except Exception as error:
        print_exception(error)
        return False
