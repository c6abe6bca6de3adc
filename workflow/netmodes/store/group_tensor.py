"""A group's tensor as a view of its subjects' files, so that each value is stored once.

``tensor.nc`` holds the labels and an HDF5 virtual dataset, which netCDF readers follow into the
folder ``tensor.parts`` beside it. The parts are hard links to the subjects' own files: those can
be deleted or made anew, and the group's tensor stays as it was.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4  # isort: skip  # before h5py, as `_attach_dimensions` explains
import h5py
import numpy as np
import xarray as xr
from xarray.core import indexing

from netmodes import disk
from netmodes.errors import InputError
from netmodes.store import netcdf, packing

#: An entry in a dimension scale's list of the variables that use it.
USER_OF_A_SCALE = np.dtype([("dataset", h5py.ref_dtype), ("dimension", np.uint32)], align=True)


class Part(NamedTuple):
    """Where in a file one subject's, or one trial's, values begin."""

    path: Path
    offset: int


def parts_folder(target: str | Path) -> Path:
    """Of the joined tensor at `target`."""
    return Path(target).with_suffix(".parts")


def save_joined(
    labels: xr.Dataset,
    name: str,
    sizes: Mapping[str, int],
    files: Mapping[str, Path],
    target: str | Path,
    settings: Mapping[str, Any],
) -> None:
    """Write `labels`, and the variable `name` of all subjects' `files` as one of these `sizes`."""
    folder = parts_folder(target)
    with disk.whole(target) as partial:
        netcdf.write_netcdf(labels, partial, settings)
        with netCDF4.Dataset(partial, "a") as file:
            for dim in sorted(set(sizes) - set(file.dimensions)):  # those that have no labels
                file.createDimension(dim, sizes[dim])
        with disk.whole_folder(folder) as links, h5py.File(partial, "a") as file:
            sources = []
            for subject, path in files.items():
                disk.link(path, links / f"sub-{subject}.nc")
                with h5py.File(path) as part:
                    own, attrs = part[name], _shared_attrs(part[name])
                    place = f"{folder.name}/sub-{subject}.nc".replace("%", "%%")
                    sources.append(h5py.VirtualSource(place, name, own.shape, own.dtype))
            attrs["comment"] = f"The values lie in {folder.name}. Without it they read as NaN."
            _add_view(file, name, sizes, sources, attrs)


def _shared_attrs(variable: h5py.Dataset) -> dict[str, Any]:
    names = ("metric", "units", *packing.ATTRS)
    return {name: variable.attrs[name] for name in names if name in variable.attrs}


def _add_view(
    file: h5py.File,
    name: str,
    sizes: Mapping[str, int],
    sources: Sequence[h5py.VirtualSource],
    attrs: Mapping[str, Any],
) -> None:
    first = sources[0]
    layout = h5py.VirtualLayout(tuple(sizes.values()), first.dtype)
    start = 0
    for source in sources:
        has_rows = len(source.shape) == len(sizes)  # trials, rather than one subject
        stop = start + (source.shape[0] if has_rows else 1)
        layout[start:stop] = source
        start = stop
    missing = packing.MISSING if first.dtype == np.int16 else np.nan
    view = file.create_virtual_dataset(name, layout, fillvalue=missing)
    view.attrs.update(attrs)
    _attach_dimensions(file, view, list(sizes))


def _attach_dimensions(file: h5py.File, view: h5py.Dataset, dims: Sequence[str]) -> None:
    """Write the two attributes with which HDF5 ties a variable to its dimension scales.

    h5py's ``attach_scale`` would do so through HDF5's high-level library. Some wheels of h5py and
    netCDF4 bring different builds of that under one name, and it then serves only the first loaded.
    """
    scales = np.empty(len(dims), object)
    for axis, dim in enumerate(dims):
        scales[axis] = np.array([file[dim].ref], h5py.ref_dtype)
        users = [*map(tuple, file[dim].attrs.get("REFERENCE_LIST", ())), (view.ref, axis)]
        file[dim].attrs["REFERENCE_LIST"] = np.array(users, USER_OF_A_SCALE)
    view.attrs.create("DIMENSION_LIST", scales, dtype=h5py.vlen_dtype(h5py.ref_dtype))


@contextmanager
def open_tensor(path: str | Path) -> Iterator[xr.DataArray]:
    """The tensor in a file, unread. A joined one is read straight from its parts.

    That is several times faster than through netCDF, and threads need not wait for each other.
    """
    with netcdf.open_lazily(path) as dataset:
        yield read_from_parts(netcdf.main_variable(dataset), Path(path))


def read_from_parts(tensor: xr.DataArray, path: Path) -> xr.DataArray:
    """The `tensor` of the file at `path`, with a faster reader behind it if it is a joined one."""
    with h5py.File(path) as file:
        view = file[tensor.name]
        if not view.is_virtual:
            return tensor
        names = [source.file_name.replace("%%", "%") for source in view.virtual_sources()]
        dtype = view.dtype
    row_bytes = dtype.itemsize * tensor.size // len(tensor)
    rows = [
        Part(path.parent / name, offset)
        for name in names
        for offset in _row_offsets(path.parent / name, str(tensor.name), row_bytes, path)
    ]
    values = indexing.LazilyIndexedArray(_Rows(rows, tensor.shape, dtype))
    variable = xr.Variable(tensor.dims, values, tensor.attrs)
    return xr.DataArray(variable, tensor.coords, name=tensor.name)


def _row_offsets(part: Path, name: str, row_bytes: int, whole: Path) -> range:
    try:
        with h5py.File(part) as file:
            start = file[name].id.get_offset()
            return range(start, start + file[name].nbytes, row_bytes)
    except OSError as error:
        state = "damaged" if part.exists() else "missing"
        raise InputError(
            f"{whole} keeps its values in {part}, which is {state}. Copy the folder "
            f"{part.parent.name} along with it, or run netmodes again."
        ) from error


class _Rows(xr.backends.BackendArray):
    """A float32 array, of which each index of the first axis is one stretch of a file."""

    def __init__(self, rows: Sequence[Part], shape: tuple[int, ...], stored: np.dtype) -> None:
        self.rows, self.shape, self.stored = rows, shape, stored
        self.dtype = np.dtype(np.float32)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple) -> np.ndarray:
        first, *within = key
        if not isinstance(first, slice):
            return self._read((slice(first, first + 1 or None), *within))[0, ...]
        out = np.empty(np.broadcast_to(0, self.shape)[key].shape, np.float32)
        for index, row in enumerate(self.rows[first]):
            stored = np.memmap(row.path, self.stored, "r", row.offset, self.shape[1:])
            if self.stored == np.int16:
                packing.unpack(stored[(*within, ...)], out[index, ...])
            else:
                out[index] = stored[(*within, ...)]
        return out
