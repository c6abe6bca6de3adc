"""A planted network lies in the right parcels of other atlases, and the figures follow them."""

import shutil

import pytest

import netmodes
from netmodes.sources import fsaverage
from netmodes.sources.annotation import read_parcels
from netmodes.sources.places import desikan_parcels, nodes_at_vertices, places_in
from support.atlases import desikan_volume
from support.runs import assert_within_requests, planned, snakemake

pytestmark = pytest.mark.slow
PLANTED = ["lateraloccipital-rh", "parsopercularis-lh"]
CONFIG = {
    "simulation": {
        "system": "eeg",
        "heads": "own",
        "n_subjects": 8,
        "n_trials": 30,
        "networks": [{"freq": 15, "time": 0.5, "amplitude": 60, "parcels": PLANTED}],
    },
    "conditions": [{"name": "demo", "where": {"trial_type": "demo"}}],
    "epochs": {"tmin": -0.4, "tmax": 1.0},
    "preprocess": {"sfreq": 100, "ica": False},
    "connectivity": {"fmin": 9, "fmax": 21, "n_freqs": 5, "cycles": 4, "decim": 4},
    "decomposition": False,
    "statistics": {"n_surrogates": 199},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The runs share all stages before the parcels."""
    return tmp_path_factory.mktemp("atlases")


def run_with(folder, atlas):
    """Return the places of the atlas's nodes, and the planted network."""
    snakemake(folder, config=CONFIG | {"parcels": {"atlas": atlas}})
    assert_within_requests(folder)
    with netmodes.load(folder / "results") as results:
        network = results["task/demo"].networks.isel(network=0).load()
        return places_in(results.subjects["01"].parcels), network


def test_a_volume_in_mni_space(folder):
    places, network = run_with(folder, desikan_volume(folder, prefix="my_").name)
    first = network.isel(connection=0)
    ends = {first[f"connection_node_{end}"].item() for end in "ab"}
    assert ends == {f"my_{name}" for name in PLANTED}
    names = places["node"].values.tolist()
    assert len(names) == 68 and "my_insula-lh" in names
    assert desikan_parcels(names, places) == [name[3:-3] for name in names]
    assert "a volume in MNI space" in (folder / "results/report.html").read_text()

    assert not planned(folder)
    desikan_volume(folder, prefix="renamed_")
    stale = planned(folder)
    assert stale >= {"volume_atlas", "parcellate", "report"} and "inverse" not in stale


def test_schaefers_atlas_by_name(folder, real_data):
    (folder / "atlases").mkdir()
    files = {hemi: folder / f"atlases/{hemi}.schaefer100.annot" for hemi in fsaverage.SIDES}
    for hemi, path in files.items():
        shutil.copyfile(real_data("atlases") / f"{hemi}.schaefer_100.annot", path)
    places, network = run_with(folder, "schaefer100")
    # The subjects' sources share Desikan's parcels but not these, so only the sides are known.
    edge = network.isel(edge=int(network["spatial"].argmax("edge")))
    left, right = (places.sel(node=edge[f"node_{end}"].item()) for end in "ab")
    assert left["x"] < 0 < right["x"] and left["y"] > 0 and right["y"] < -50
    names = places["node"].values.tolist()
    assert len(names) == 100
    for hemi, path in files.items():
        expected = [name and f"{name}-{hemi}" for name in read_parcels(path)]
        assert nodes_at_vertices(names, places, hemi).tolist() == expected
    page = (folder / "results/report.html").read_text()
    assert "10.1093/cercor/bhx179" in page and "Desikan et al." not in page
