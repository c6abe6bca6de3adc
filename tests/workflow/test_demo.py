"""The default config, with fewer subjects, and everything that a user then does with its files."""

import json
import re
import zipfile

import pytest
import xarray as xr

from netmodes.config.load import load_settings
from support.runs import ROOT, assert_within_requests, snakemake
from support.truth import assert_demo_recovered

FEWER = ("--config", "simulation={n_subjects: 4}")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    snakemake(folder, *FEWER)
    return folder


def test_the_planted_networks_come_back(demo):
    assert_demo_recovered(demo / "results")
    assert_within_requests(demo)


def test_the_files_have_their_public_form(demo):
    expected = {
        "tensor": {"connectivity": "subject time freq edge"},
        "diffit": {
            "fit": "rank repeat",
            "dif": "rank",
            "diffit": "rank",
            "stability": "rank",
            "chosen_rank": "",
        },
        "model": {
            "temporal": "subject time component",
            "spectral": "freq component",
            "spatial": "edge component",
            "weight": "component",
            "fit": "",
        },
        "networks": {
            "temporal": "subject time network",
            "spectral": "freq network",
        }
        | dict.fromkeys(("spatial", "bundle"), "edge network")
        | dict.fromkeys(("p", "direction", "replication", "origin", "component"), "network"),
        "stats": {"p": "component", "significant": "component"}
        | dict.fromkeys(("mean", "lower", "upper"), "time component"),
    }
    for name, variables in expected.items():
        with xr.open_dataset(demo / f"results/task/demo/{name}.nc") as file:
            assert {each: " ".join(file[each].dims) for each in variables} == variables
            assert file.attrs["format_version"] == 1 and "mne" in json.loads(file.attrs["versions"])
            assert json.loads(file.attrs["settings"])["preprocess"]["sfreq"] == 128
    with xr.open_dataset(demo / "results/task/demo/tensor.nc") as file:
        tensor = file["connectivity"]
        assert tensor.dtype == "float32" and tensor["n_trials"].values.tolist() == [60] * 4
        assert (tensor["node_a"][0], tensor["node_b"][0], tensor.sizes["edge"]) == (
            "bankssts-lh",
            "bankssts-rh",
            2278,
        )


def test_the_report_is_whole_and_needs_no_network(demo):
    page = (demo / "results/report.html").read_text()
    assert page.index('id="found"') < page.index('id="trust"') < page.index('id="methods"')
    assert page.index("3 networks changed") < page.index("Network 2") < page.index("<h4>")
    assert not re.search(r'src="(?!data:)|<script|url\(|@import', page)
    for text in (
        "noise floor",
        "May be a ghost of",
        "cannot be told from",
        "27 frequencies from 4 to 30 Hz",
        "an empty room",
    ):
        assert text in page
    links = re.findall(r'href="((?!#|https:|data:)[^"]+)"', page)
    assert len(links) > 16 and all((demo / "results" / link).exists() for link in links)


def test_the_resolved_config_repeats_the_run(demo):
    assert load_settings(demo / "results/config.resolved.yaml").simulation.n_subjects == 4
    assert (
        json.loads((demo / "results/dataset_description.json").read_text())["DatasetType"]
        == "derivative"
    )
    assert "Nothing to be done" in snakemake(demo, "--configfile", "results/config.resolved.yaml")


def test_snakemakes_own_report(demo):
    snakemake(demo, "--report", "report.zip", *FEWER)
    with zipfile.ZipFile(demo / "report.zip") as report:
        assert any(name.endswith("component-1.png") for name in report.namelist())
        assert "core consistency" in report.read("report/report.html").decode()


def test_another_workflow_can_use_it_as_a_module(tmp_path):
    (tmp_path / "Snakefile").write_text(
        re.search(r"```snakemake\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[1]
    )
    (tmp_path / "networks.yaml").write_text(
        (ROOT / "config/config.yaml").read_text() + "results: networks\n"
    )
    snakemake(tmp_path, "networks/anatomy/template/sources.nc", root=tmp_path)
    assert (
        xr.load_dataset(tmp_path / "networks/anatomy/template/sources.nc").sizes["source"] == 5124
    )
    assert "netmodes_permutation_test" in snakemake(tmp_path, "--dry-run", root=tmp_path)


@pytest.mark.parametrize("page", ["outputs.md", "python.md"])
def test_the_docs_examples_run(page, demo, monkeypatch):
    monkeypatch.chdir(demo)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    assert examples
    exec("\n".join(examples), {})
