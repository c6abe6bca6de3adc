"""Notice files that change while a job or a run is reading them."""

from collections.abc import Iterable
from pathlib import Path

from netmodes.errors import listing


def stamp_of(path: Path) -> tuple[int, ...] | None:
    """Return what any edit of a file changes, or None if it is missing.

    Unlike the modification time, the change time cannot be set back.
    """
    try:  # asking first would not do: Snakemake removes a job's log while we look at it
        stat = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def changed_during_run(paths: Iterable[object]) -> str:
    """Return the message about files that have changed under a run."""
    return (
        f"{listing(sorted(set(map(str, paths))), 4)} changed during the run, so the results would "
        "mix two versions. Run the same command again: it renews just what is affected."
    )
