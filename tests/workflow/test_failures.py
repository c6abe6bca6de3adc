"""Bad input, a corrupt recording, and a full disk, through Snakemake itself."""

import resource

import pytest

from netmodes.config.inputs import Simulation
from netmodes.simulate.parcels import write_parcel_study
from support.runs import snakemake
from support.studies import GO, write_run

STUDY = GO | {"study": {"root": "bids"}}
PARCELS = {
    "study": {"root": "parcels", "layout": "parcels"},
    "conditions": [{"name": "demo", "where": {"trial_type": "demo"}}],
    "epochs": GO["epochs"],
    "preprocess": {"sfreq": 100},
    "connectivity": {"n_freqs": 12},
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"conectivity": {}}, "conectivity: unknown key. Did you mean 'connectivity'?"),
        ({"study": {"root": "nowhere"}}, "the folder nowhere does not exist"),
        ({"conditions": [{"name": "a", "where": {"trial_type": "og"}}]}, "the values found are go"),
        ({"connectivity": {"fmax": 200}}, "The usable range is 1 to 48 Hz"),
    ],
)
def test_bad_input_stops_the_run_with_one_message(change, message, tmp_path):
    write_run(tmp_path / "bids")
    printed = snakemake(tmp_path, config=STUDY | change, fails=True)
    assert printed.count(message) == 1 and "Traceback" not in printed and 'File "' not in printed
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_with_a_corrupt_recording_the_others_finish_but_the_group_does_not(tmp_path):
    write_parcel_study(tmp_path / "parcels", Simulation(n_subjects=2, n_trials=6))
    broken = next((tmp_path / "parcels/sub-01").glob("*.nc"))
    broken.write_bytes(broken.read_bytes()[:3000])
    assert f"{broken.name} cannot be read" in snakemake(tmp_path, config=PARCELS, fails=True)
    assert not (tmp_path / "results").exists()

    printed = snakemake(tmp_path, "results/task/demo/model.nc", "--keep-going", fails=True)
    assert f"{broken.name} cannot be read" in printed and "Traceback" not in printed
    assert (tmp_path / "results/sub-02/task/demo/tensor.nc").exists()
    assert not list((tmp_path / "results").glob("task/**/*.nc"))


@pytest.mark.slow
def test_a_full_disk_leaves_no_file_that_looks_complete(tmp_path):
    write_parcel_study(tmp_path / "parcels", Simulation(n_subjects=1, n_trials=6))
    target = "results/sub-01/task/demo/tensor.nc"

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4_000_000, 4_000_000))

    printed = snakemake(tmp_path, target, config=PARCELS, fails=True, preexec_fn=small_disk)
    assert "Check the free space" in printed and not list(
        (tmp_path / "results/sub-01").glob("task/demo/*.nc")
    )
    snakemake(tmp_path, target)
    assert (tmp_path / target).stat().st_size > 4_000_000
