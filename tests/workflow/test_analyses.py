"""All seven analyses in one config, and (with ``make test-demos``) each one's own demo."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from netmodes.config.load import merged
from netmodes.report.sections import TITLES
from netmodes.sources.fsaverage import parcel_centres
from support.everything import config_in
from support.runs import ROOT, assert_within_requests, logs, snakemake
from support.sources import neighbours
from support.truth import has_planted_edge, networks_of


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    folder = tmp_path_factory.mktemp("all") / "é $(x)"
    snakemake(folder, config=config_in(folder))
    return folder


@pytest.mark.slow
def test_every_analysis_reaches_the_report_from_shared_stages(everything):
    page = (everything / "results/report.html").read_text()
    assert all(title in page for title in TITLES.values()) and "pulse_clarity" in page
    assert page.count("Not tested: ") >= 4  # two analyses, and both parts of the contrast
    assert sum(job.startswith(("clean/", "inverse/")) for job in logs(everything)) == 8
    assert_within_requests(everything)
    for path in (everything / "results").glob("[!s]*/**/*.nc"):
        with xr.open_dataset(path) as file:
            assert file.attrs["format_version"] == 1
            assert all(
                np.isfinite(file[name]).all()
                for name in ("spatial", "connectivity", "amplitude")
                if name in file
            )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "rules"),
    [
        ({}, ""),
        (
            {"statistics": {"n_surrogates": 199}},
            "permutation_test feature_test group_test fourier_clusters envelope_test change_points "
            "find_networks match_networks",
        ),
        ({"coupled": {"repeats": 3}}, "coupled_model group_test"),
        (
            {"stimulus": {"columns": "mode"}, "change_points": {"keep": 0.2}},
            "features feature_test fourier_clusters change_points",
        ),
        (
            {"envelope_pca": {"n_components": 2}, "fourier_ica": {"min_stability": 0.5}},
            "envelope_pca envelope_test fourier_clusters",
        ),
    ],
)
def test_a_setting_reruns_only_its_own_analysis(change, rules, everything, tmp_path):
    printed = snakemake(
        everything, "--dry-run", "--quiet", "rules", config=merged(config_in(tmp_path), change)
    )
    planned = {
        line.split()[0]
        for line in printed.partition("Job stats:")[2].splitlines()
        if line[-1:].isdigit()
    }
    assert planned - {"report_model", "report", "provenance", "all", "total"} == set(rules.split())


def run_demo(analysis, tmp_path, *files):
    snakemake(tmp_path, "--configfile", str(ROOT / f"config/demo_{analysis}.yaml"))
    assert_within_requests(tmp_path)
    return networks_of(f"demo_{analysis}"), *(
        xr.load_dataset(tmp_path / f"results/{analysis}/{name}.nc") for name in files
    )


@pytest.mark.demos
def test_naturalistic_demo(tmp_path):
    (following, _), model, stats = run_demo("naturalistic", tmp_path, "model", "stats")
    best = int(stats["mean_score"].sel(feature="loudness").idxmax())
    assert stats["feature_significant"].sel(component=best).to_series().to_dict() == {
        "loudness": True,
        "brightness": False,
    }
    assert abs(model["spectral"].sel(component=best).idxmax() - following.freq) <= 2
    assert has_planted_edge(model["spatial"].sel(component=best), following)


@pytest.mark.demos
def test_coupled_demo(tmp_path):
    (shared, *own), model, networks, stats = run_demo(
        "coupled", tmp_path, "model", "networks", "stats"
    )
    common = model.isel(group=0, component=model["shares_edges"].values)
    alpha = np.abs(common["spectral"].idxmax("freq") - shared.freq).argmin("component")
    assert has_planted_edge(common["spatial"].isel(component=alpha), shared)
    for network in own:
        index = np.flatnonzero(networks["group"] == network.group)[0]
        assert abs(networks["spectral"][:, index].idxmax() - network.freq) <= 2
        assert (
            has_planted_edge(networks["spatial"][:, index], network)
            and stats["network_significant"][index]
        )


@pytest.mark.demos
def test_change_points_demo(tmp_path):
    _, found = run_demo("change_points", tmp_path, "demo/change_points")
    np.testing.assert_allclose(found["change_time"], [0.2, 0.6, 1.0], atol=0.1)
    assert not (tmp_path / "results/sub-01/forward").exists()


@pytest.mark.demos
def test_induced_demo(tmp_path):
    (sources,) = run_demo("induced", tmp_path)
    table = pd.read_csv(tmp_path / "results/induced/demo/components.tsv", sep="\t")
    for source in sources:
        rows = table[
            table.significant
            & (abs(table.peak_freq - source.freq) <= 2)
            & (abs(table.peak_time - source.time) <= 0.1)
        ]
        assert {nodes.split(";")[0] for nodes in rows.strongest_nodes} & neighbours(
            source.parcels[0]
        )


@pytest.mark.demos
def test_fourier_ica_demo(tmp_path):
    (following, _), found = run_demo("fourier_ica", tmp_path, "clusters")
    assert (
        found.sizes["cluster"] >= 1
        and (np.abs(found["cluster_spectrum"].idxmax("freq") - following.freq) <= 2).all()
    )
    peak = found.isel(node=found["cluster_map"][0].argmax("node"))
    assert (
        np.linalg.norm([peak[axis] for axis in "xyz"] - parcel_centres()[following.parcels[0]]) < 25
    )
    assert set(found["best_feature"].values[found["in_cluster"] >= 0]) == {"loudness"}


@pytest.mark.demos
def test_envelope_pca_demo(tmp_path):
    (network,), model, stats = run_demo("envelope_pca", tmp_path, "model", "stats")
    best = stats["p"].idxmin()
    assert stats["significant"].sel(component=best) and has_planted_edge(
        model["spatial"].sel(component=best), network
    )
