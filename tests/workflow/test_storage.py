"""Tensors are packed, and open alone with plain xarray wherever they are copied."""

import os
import shutil

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from netmodes import store
from netmodes.shared_stages.group import concatenate
from netmodes.store import group_tensor, packing
from netmodes.store.reading import open_tensor

DIMS = ("time", "freq", "edge")
SHAPE = (3, 5, 4, 6)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(arrays.arrays(np.float32, st.integers(1, 50), elements=st.floats(-1, 1, width=32)))
def test_a_packed_value_is_within_its_bound_and_reads_as_in_xarray(values):
    values = np.append(values, np.float32([np.nan, 0, 1, -1]))
    stored = packing.packed(xr.DataArray(values, name="values"))
    ours = packing.unpack(stored.values, np.empty_like(values))
    np.testing.assert_allclose(ours, values, rtol=0, atol=1.6e-5)
    np.testing.assert_array_equal(ours[-3:], [0, 1, -1])
    np.testing.assert_array_equal(ours, xr.decode_cf(stored.to_dataset())["values"])


@pytest.mark.parametrize("value", [1.5, -2, np.inf])
def test_what_is_no_coupling_is_not_packed(value):
    with pytest.raises(ValueError, match="from −1 to 1"):
        packing.pack(np.array([0.5, np.nan, value]))


def write_group(folder):
    """Three subjects' tensors, joined in ``group/tensor.nc``. Returns their values."""
    values, files = np.random.default_rng(0).random(SHAPE, np.float32), {}
    for subject, own in zip(("10", "2", "a%b"), values, strict=True):
        coords = {"time": np.arange(5.0), "node_a": ("edge", list("aaabbc"))}
        tensor = xr.DataArray(own, coords, DIMS, "connectivity", {"metric": "wpli"})
        files[subject] = folder / f"sub-{subject}/tensor.nc"
        store.save(packing.packed(tensor).to_dataset(), files[subject], {})
    concatenate(files, folder / "group/tensor.nc", {})
    return values


def test_the_groups_tensor_opens_alone_and_is_no_larger_than_its_packed_values(tmp_path):
    values = write_group(tmp_path / "results")
    alone = shutil.copy(tmp_path / "results/group/tensor.nc", tmp_path / "é copy.nc")
    shutil.rmtree(tmp_path / "results")

    tensor = xr.load_dataarray(alone)
    assert (tensor.dims, tensor.dtype, tensor.metric) == (("subject", *DIMS), "float32", "wpli")
    np.testing.assert_allclose(tensor, values, rtol=0, atol=2e-5)
    with h5py.File(alone) as file:
        assert file["connectivity"].id.get_storage_size() == 2 * values.size


@pytest.mark.parametrize("piece", [1, 50, 1000])
def test_subjects_are_copied_in_pieces_of_any_size(piece, tmp_path, monkeypatch):
    monkeypatch.setattr(group_tensor, "PIECE", piece)
    values = write_group(tmp_path)
    np.testing.assert_allclose(xr.load_dataarray(tmp_path / "group/tensor.nc"), values, atol=2e-5)


@pytest.mark.parametrize("has_links", [True, False])
def test_the_parts_are_links_or_else_copies(has_links, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(1, "Operation not permitted")

    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    write_group(tmp_path)
    own, part = tmp_path / "sub-2/tensor.nc", tmp_path / "tensor.parts/sub-2.nc"
    group_tensor.link_parts({"2": own}, part.parent)
    assert part.read_bytes() == own.read_bytes() and part.samefile(own) == has_links


@pytest.mark.parametrize(
    "encoding",
    [
        {"zlib": True},
        {"dtype": "float64"},
        {"dtype": "float32", "_FillValue": -9},
        {"dtype": "int16", "scale_factor": 1e-3, "_FillValue": -32768},
        {"dtype": "int16", **packing.ATTRS, "add_offset": np.float32(0.5)},
    ],
)
def test_a_tensor_that_a_user_has_rewritten_is_read_as_xarray_reads_it(encoding, tmp_path):
    write_group(tmp_path)
    tensor = xr.load_dataarray(tmp_path / "group/tensor.nc").drop_encoding()
    tensor[0, 0] = np.nan
    tensor.to_netcdf(tmp_path / "own.nc", encoding={"connectivity": encoding})
    with open_tensor(tmp_path / "own.nc") as ours:
        np.testing.assert_array_equal(ours, xr.load_dataarray(tmp_path / "own.nc"))


@pytest.fixture(scope="module")
def group(tmp_path_factory):
    folder = tmp_path_factory.mktemp("joined")
    write_group(folder)
    return folder / "group/tensor.nc"


def index_of(size):
    place = st.integers(-size, size - 1)
    some = st.slices(size).filter(lambda part: range(size)[part])
    return place | some | st.lists(place, min_size=1, max_size=3)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.tuples(*map(index_of, SHAPE)))
def test_our_reader_gives_what_xarray_gives(group, key):
    with open_tensor(group) as ours:
        xr.testing.assert_identical(ours[key].load(), xr.load_dataarray(group)[key])


def test_trials_of_amplitudes_are_joined_end_to_end_and_stay_exact(tmp_path, rng):
    values, files = 1e-12 * rng.random((5, 2, 3, 4), np.float32), {}
    for subject, own in (("1", values[:2]), ("2", values[2:])):
        files[subject] = tmp_path / f"{subject}.nc"
        dims = "trial", "time", "freq", "node"
        recordings = {"recording": ("trial", ["run"] * len(own))}
        store.save(xr.Dataset({"amplitude": (dims, own)}, recordings), files[subject], {})
    concatenate(files, tmp_path / "tensor.nc", {})
    with open_tensor(tmp_path / "tensor.nc") as ours:
        np.testing.assert_array_equal(ours[1:], values[1:])
        assert ours["subject"].values.tolist() == list("11222")
    np.testing.assert_array_equal(xr.load_dataarray(tmp_path / "tensor.nc"), values)
