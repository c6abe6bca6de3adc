"""What the workflow needs of the computer that it runs on."""

import os
import tempfile
from importlib import import_module
from pathlib import Path

from netmodes.errors import InputError

#: In the working directory, where Snakemake writes in any case.
OWN_CACHE = Path(".snakemake/cache")


def require_unix() -> None:
    """Refuse a system without the file locks and the processes that the workflow uses."""
    try:
        import_module("fcntl")
        import_module("resource")
    except ImportError:
        raise InputError(
            "The workflow needs Linux or macOS. On Windows, install WSL with `wsl --install`, then "
            "install and run netmodes inside it."
        ) from None


def prepare_cache(is_local: bool) -> None:
    """Give Snakemake, numba and matplotlib a cache that they can write, if home has none.

    A cluster's nodes often cannot write to home even though this machine can.
    """
    if given := os.environ.get("XDG_CACHE_HOME"):
        if reason := _why_unwritable(Path(given)):
            raise InputError(
                f"XDG_CACHE_HOME is {given}, which cannot be written ({reason}). Set it to another "
                "folder, or unset it."
            )
        return
    home = Path(os.environ.get("HOME") or "~")
    if is_local and home.is_absolute() and not _why_unwritable(home / ".cache"):
        return
    if reason := _why_unwritable(OWN_CACHE):
        raise InputError(
            f"{OWN_CACHE.absolute()} cannot be written ({reason}). Run from another folder, or set "
            "XDG_CACHE_HOME to one that can be written."
        )
    os.environ["XDG_CACHE_HOME"] = str(OWN_CACHE.absolute())
    os.environ.setdefault("MPLCONFIGDIR", str(OWN_CACHE.absolute() / "matplotlib"))


def _why_unwritable(folder: Path) -> str | None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return error.strerror
    return None
