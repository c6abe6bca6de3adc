"""Every result file opens by itself, in programs that know nothing of netmodes."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr

pytestmark = pytest.mark.slow

#: It prints each file's name, and the sum of its tensor if it has one. A warning is an error.
READ_IN_R = """
options(warn = 2)
for (path in commandArgs(TRUE)) {
    file <- ncdf4::nc_open(path)
    ncdf4::ncatt_get(file, 0)
    values <- lapply(file$var, function(variable) ncdf4::ncvar_get(file, variable))
    cat(basename(path), sprintf("%.9g", sum(values[["connectivity"]])), "\\n")
    ncdf4::nc_close(file)
}
"""


@pytest.fixture(scope="module")
def copies(everything, tmp_path_factory):
    """The netCDF files of the groups and of one subject, each copied away from its neighbours."""
    results, folder = everything / "results", tmp_path_factory.mktemp("alone")
    names = [path.relative_to(results).as_posix() for path in results.rglob("*.nc")]
    names = [name for name in names if not re.search("sub-0[2-9]", name)]
    assert len(names) > 80
    return [shutil.copy(results / name, folder / re.sub("[/ ]", "_", name)) for name in names]


def program(name, package):
    return shutil.which(name) or pytest.skip(f"{name} is missing: install {package}")


def test_ncdump_reads_every_file(copies):
    ncdump = program("ncdump", "netcdf-bin")
    for path in copies:
        subprocess.run([ncdump, "-c", path], check=True, stdout=subprocess.DEVNULL)


def test_ncdump_gives_the_groups_packed_values(copies):
    (path,) = (each for each in copies if each.name == "task_a_tensor.nc")
    command = [program("ncdump", "netcdf-bin"), "-v", "connectivity", path]
    listed = subprocess.check_output(command, text=True).rpartition("connectivity =")[2]
    values = np.array(listed.strip(" ;}\n").split(","), int) / 32767
    np.testing.assert_allclose(values, xr.load_dataarray(path).values.ravel(), atol=1e-6)


def test_r_reads_every_variable_without_a_warning(copies, tmp_path):
    (script := tmp_path / "read.R").write_text(READ_IN_R)
    printed = subprocess.check_output(
        [program("Rscript", "r-cran-ncdf4"), script, *copies], text=True
    )
    rows = [line.split() for line in printed.splitlines()]
    assert [row[0] for row in rows] == [path.name for path in copies]
    for path, (_, total) in zip(copies, rows, strict=True):
        values = xr.load_dataset(path).get("connectivity", xr.DataArray(0)).values
        assert float(total) == pytest.approx(values.sum(dtype=float), rel=1e-5), path.name


def test_xarray_finds_each_tensors_values(copies):
    tensors = [path for path in copies if path.name.endswith("tensor.nc")]
    assert len(tensors) > 15
    for path in tensors:
        assert all(each.notnull().all() for each in xr.load_dataset(path).values()), path.name
