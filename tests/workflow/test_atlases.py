"""A planted network lies in the right parcels of other atlases, and the figures follow them."""

import shutil

import numpy as np
import pytest

import netmodes
from netmodes.report.places import desikan_parcels, nodes_at_vertices, places_in
from netmodes.sources import fsaverage
from netmodes.sources.annotation import read_parcels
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
    """Return the places of the atlas's nodes, once the planted connection is found among them."""
    snakemake(folder, config=CONFIG | {"parcels": {"atlas": atlas}})
    assert_within_requests(folder)
    with netmodes.load(folder / "results") as results:
        places = places_in(results.subjects["01"].parcels)
    table = (folder / "results/task/demo/connections.tsv").read_text().splitlines()
    first = dict(zip(*(row.split("\t") for row in table[:2]), strict=True))
    found = places.sel(node=[first["node_a"], first["node_b"]]).sortby("y")
    planted = [fsaverage.parcel_centres()[name] for name in PLANTED]
    distances = np.column_stack([found[axis] for axis in "xyz"]) - planted
    assert np.linalg.norm(distances, axis=1).max() < 25
    return places


def test_a_volume_in_mni_space(folder):
    places = run_with(folder, desikan_volume(folder, prefix="my_").name)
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
    places = run_with(folder, "schaefer100")
    names = places["node"].values.tolist()
    assert len(names) == 100
    for hemi, path in files.items():
        expected = [name and f"{name}-{hemi}" for name in read_parcels(path)]
        assert nodes_at_vertices(names, places, hemi).tolist() == expected
    page = (folder / "results/report.html").read_text()
    assert "10.1093/cercor/bhx179" in page and "Desikan et al." not in page
