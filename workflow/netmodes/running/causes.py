"""Why a job or a run ended, in words: from a signal, an exit status or an error of the system."""

import errno
import os
import re
import signal
from pathlib import Path

INTERRUPTED = "It was interrupted, as by Ctrl-C."
TERMINATED = "It was told to end (SIGTERM), as by `kill`, a shutdown or a scheduler's time limit."
OUT_OF_MEMORY = (
    "It ran out of memory. Use fewer --cores, or on a cluster ask for more with --set-resources "
    "RULE:mem_mb=N."
)
MORE_TIME = "On a cluster, ask for more minutes with --set-resources RULE:runtime=N."
_BY_SIGNAL = {
    "SIGINT": INTERRUPTED,
    "SIGTERM": TERMINATED,
    "SIGHUP": "Its terminal was closed (SIGHUP). Start long runs under nohup or tmux.",
    "SIGKILL": (
        "It logged no cause, because it was killed (SIGKILL): by a user, or by a program that "
        "enforces limits on time or memory, such as a scheduler."
    ),
    "SIGXCPU": f"It reached its limit of CPU time (SIGXCPU). See `ulimit -t`. {MORE_TIME}",
    "SIGUSR1": f"It got SIGUSR1, with which schedulers announce a time limit. {MORE_TIME}",
    "SIGUSR2": f"It got SIGUSR2, with which schedulers announce a time limit. {MORE_TIME}",
    "SIGBUS": "It crashed (SIGBUS), as when a disk fills or a file shrinks while it is being read.",
}
_CRASHES = ("SIGSEGV", "SIGABRT", "SIGILL", "SIGFPE")
_LESS_DISK = "set `results` to a larger disk, or set `keep_intermediates: false`"
#: The remedy for each error of the system. A job that cannot write its log exits with the number.
REMEDIES = {
    errno.ENOSPC: f"The disk is full. Free some space, {_LESS_DISK}.",
    errno.EDQUOT: f"Your disk quota is used up. Delete some files, {_LESS_DISK}.",
    errno.EFBIG: "The file is larger than `ulimit -f` or the file system allows.",
    errno.EMFILE: "Raise the limit on open files with `ulimit -n`.",
    errno.ENOMEM: OUT_OF_MEMORY,
    errno.EACCES: "Check the permissions, then run again.",
    errno.EROFS: "Work in a folder that can be written, and set `results` to one.",
    errno.EIO: "The disk or the network's file system has failed. Run again once it is back.",
}
_SYSTEM_ERROR = re.compile(r"\[Errno (\d+)\].*")
_KERNEL_COUNTS = Path("/proc/vmstat")


def of_system_error(error: OSError) -> str:
    """Return the `error` with its remedy."""
    usual = "Check the free space and the permissions, then run again."
    return f"{error}. {REMEDIES.get(error.errno or 0, usual)}"


def system_error_in(text: str) -> str | None:
    """Return just the system's error in Snakemake's `text`, with its remedy, if we know one."""
    found = _SYSTEM_ERROR.search(text)
    remedy = REMEDIES.get(int(found[1])) if found else None
    return f"{found[0]}. {remedy}" if found and remedy else None


def of_exit_status(status: int, memory_ran_out: bool) -> str:
    """Return why a job that logged no cause has ended. A shell gives a signal as 128 more."""
    if status in REMEDIES:
        return f"It could not write its log ({os.strerror(status)}). {REMEDIES[status]}"
    number = -status if status < 0 else status - 128
    if number not in set(signal.Signals):
        return f"It exited with status {status} and logged no cause. Its own output is above."
    name = signal.Signals(number).name
    if name == "SIGKILL" and memory_ran_out:
        return OUT_OF_MEMORY
    if name in _CRASHES:
        return f"It crashed in compiled code ({name}). If that recurs, reinstall netmodes."
    return _BY_SIGNAL.get(name, f"It was ended by the signal {name}.")


def memory_kills() -> int:
    """Return how many processes Linux has killed for lack of memory. Elsewhere that is 0."""
    counts = _KERNEL_COUNTS.read_text() if os.access(_KERNEL_COUNTS, os.R_OK) else ""
    return int(found[1]) if (found := re.search(r"^oom_kill (\d+)", counts, re.M)) else 0
