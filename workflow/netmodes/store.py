"""netCDF files: one writer each, written beside the target and renamed when whole."""

import errno
import glob
import json
import logging
import os
import shutil
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

# Cluster file systems often lack locks, and no file here has a second writer.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

import netCDF4
import numpy as np
import xarray as xr

from netmodes import packing, versions
from netmodes.errors import InputError

log = logging.getLogger(__name__)

FORMAT_VERSION = 1


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _is_full(folder: Path) -> bool:
    return shutil.disk_usage(folder).free < 1 << 20


@contextmanager
def whole(target: str | Path) -> Iterator[Path]:
    """A path to write a file or folder at. It gets the target's name only if all goes well."""
    target = Path(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    # A job may outlive its killed run, and must not write into the file of its successor.
    partial = target.with_name(f".partial-{os.urandom(4).hex()}-{target.name}")
    for earlier in target.parent.glob(f".partial-{'?' * 8}-{glob.escape(target.name)}"):
        _remove(earlier)
    try:
        yield partial
        if partial.is_dir():
            _remove(target)
        partial.replace(target)
    except (OSError, RuntimeError) as error:
        is_netcdf = isinstance(error, RuntimeError) and "NetCDF" in str(error)
        # On a full disk, netCDF reports "HDF error" or "Permission denied".
        if (is_netcdf or isinstance(error, PermissionError)) and _is_full(target.parent):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(target)) from error
        if is_netcdf:
            raise OSError(f"{target} could not be written ({error})") from error
        raise
    finally:
        _remove(partial)


@contextmanager
def whole_folder(target: str | Path) -> Iterator[Path]:
    """As `whole`, with the folder already made."""
    with whole(target) as folder:
        folder.mkdir()
        yield folder


def link(source: str | Path, target: Path) -> None:
    """Give a file a second name. It is copied where the file system has no hard links."""
    try:
        os.link(Path(source).resolve(), target)
    except OSError as error:
        log.info("Copying %s, since it cannot be linked (%s).", source, error.strerror)
        shutil.copyfile(source, target)


def write_text(target: str | Path, text: str) -> None:
    """As UTF-8, whole or not at all."""
    with whole(target) as partial:
        partial.write_text(text, encoding="utf-8")


def write_json(target: str | Path, value: Any) -> None:
    """Indented, and whole or not at all."""
    write_text(target, json.dumps(value, indent=2, ensure_ascii=False) + "\n")


def read_json(path: str | Path) -> Any:
    """One of our own JSON files."""
    return json.loads(Path(path).read_text(encoding="utf-8"))


def _stamp(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "settings": json.dumps(settings),
        "versions": json.dumps(versions.behind_results()),
    }


def write_netcdf(dataset: xr.Dataset, path: Path, settings: Mapping[str, Any]) -> None:
    """As `save`, but straight to `path`."""
    dataset.drop_encoding().assign_attrs(_stamp(settings)).to_netcdf(path, engine="netcdf4")


def save(dataset: xr.Dataset, target: str | Path, settings: Mapping[str, Any]) -> None:
    """Write a netCDF file, stamped with its format, its `settings` and the packages' versions."""
    with whole(target) as partial:
        write_netcdf(dataset, partial, settings)


@contextmanager
def save_in_parts(
    labels: xr.Dataset,
    name: str,
    dims: Sequence[Hashable],
    target: str | Path,
    settings: Mapping[str, Any],
    metric: str | None = None,
) -> Iterator[Any]:
    """Write `labels`, and yield a float32 variable, too large to hold, for the caller to fill.

    The values of a coupling `metric` are packed.
    """
    with whole(target) as partial:
        write_netcdf(labels, partial, settings)
        with netCDF4.Dataset(partial, "a") as file:
            kind, fill = (np.int16, packing.MISSING) if metric else (np.float32, False)
            variable = file.createVariable(name, kind, dims, contiguous=True, fill_value=fill)
            if metric:
                variable.metric = metric
            yield packing.PackedVariable(variable) if metric else variable


def open_lazily(path: str | Path) -> xr.Dataset:
    """Open one of our files without reading its arrays. Use it in a ``with`` block."""
    dataset = xr.open_dataset(path, engine="netcdf4", cache=False)
    if (version := dataset.attrs.get("format_version", 1)) > FORMAT_VERSION:
        dataset.close()
        raise InputError(f"{path} has format version {version}. Upgrade netmodes to read it.")
    return dataset


def load(path: str | Path) -> xr.Dataset:
    """Read one of our files into memory, and close it."""
    with open_lazily(path) as dataset:
        return dataset.load()


def main_variable(dataset: xr.Dataset) -> xr.DataArray:
    """The tensor in a file: ``connectivity``, or ``amplitude`` where it is of nodes."""
    return dataset["amplitude" if "amplitude" in dataset else "connectivity"]
