"""Snakemake's flags about reruns do what its manual says, on a finished run."""

import json
import warnings

import pytest

import netmodes
from netmodes.config.base import merged
from support.runs import copy_of_workflow, logs, planned, run, snakemake
from support.small_study import CONFIG, GROUP, PAGE, PLV, TESTS

pytestmark = pytest.mark.slow
ALPHA = merged(CONFIG, {"statistics": {"alpha": 0.1}})
BANNER = "This report is out of date"
ALL_BUT_CODE = ("--rerun-triggers", "mtime", "params", "input", "software-env")


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    """An install in which the code of ``diffit`` has changed."""
    root = copy_of_workflow(tmp_path_factory.mktemp("upgraded") / "install")
    with (root / "workflow/scripts/diffit.py").open("a") as script:
        script.write("UNUSED = 1\n")
    return root


def listed(folder, *flags, **options):
    printed = snakemake(folder, *flags, **options).splitlines()
    return {line.removeprefix("results/") for line in printed if line.startswith("results/")}


def edit_events(folder):
    events = next(folder.glob("parcels/sub-02/*events.tsv"))
    events.write_text(events.read_text().replace("2.5", "2.4"))


def opens_without_a_warning(folder):
    with warnings.catch_warnings(record=True) as caught, netmodes.load(folder / "results") as found:
        warnings.simplefilter("always", UserWarning)
        assert "p" in found["task/demo"].stats
    return not any("out of date" in str(each.message) for each in caught)


def test_touch_accepts_every_kind_of_change_and_later_ones_still_count(copied, upgraded):
    edit_events(copied)
    (copied / "results/records/task/demo/tensor.nc.json").unlink()
    with (copied / "results/task/demo/components.tsv").open("a") as table:
        table.write("my own row\n")
    before, stats = logs(copied), (copied / "results/task/demo/stats.nc").read_bytes()
    assert "clean" in planned(copied, config=ALPHA, root=upgraded)

    printed = snakemake(copied, "--touch", root=upgraded)
    assert "were accepted as up to date" in printed and "is out of date" not in printed
    assert logs(copied) == before and (copied / "results/task/demo/stats.nc").read_bytes() == stats
    assert not planned(copied, root=upgraded) and opens_without_a_warning(copied)
    assert BANNER not in (copied / "results/report.html").read_text()
    assert "were out of date when --touch accepted them" in snakemake(copied, root=upgraded)
    assert planned(copied, config=merged(ALPHA, PLV), root=upgraded) == {"connectivity"} | GROUP


def test_provenance_says_what_was_accepted_and_which_code_really_ran(copied, upgraded):
    def provenance():
        return json.loads((copied / "results/provenance.json").read_text())

    before = provenance()
    snakemake(copied, "--touch", root=upgraded)
    assert "out of date" not in snakemake(copied, "--forcerun", "report", root=upgraded)
    assert "accepted with --touch" not in (copied / "results/report.html").read_text()
    despite = ["its code has changed"]
    assert provenance()["accepted"] == [{"rule": "diffit", "subject": None, "despite": despite}]
    assert provenance()["rules"]["diffit"] == before["rules"]["diffit"] and not before["accepted"]


def test_touch_with_a_target_accepts_only_what_leads_to_it(copied):
    snakemake(copied, "results/task/demo/stats.nc", "--touch", config=ALPHA)
    assert planned(copied) == TESTS - {"permutation_test"}


@pytest.mark.parametrize("trigger", ["params", "code", "input"])
def test_each_trigger_reruns_for_its_own_change_alone(trigger, copied, upgraded):
    config = merged(ALPHA, {"decomposition": {"max_rank": 2}})  # one more input of diffit
    own = {"params": "permutation_test", "code": "diffit", "input": "diffit"}[trigger]
    assert not planned(copied, "--rerun-triggers", "mtime", config=config, root=upgraded)
    printed = snakemake(copied, "--dry-run", "--rerun-triggers", trigger, root=upgraded)
    reasons = {"params": "alpha was 0.05", "code": "its code has", "input": "its inputs are not"}
    assert f"rule {own}:" in printed
    assert [name for name, words in reasons.items() if words in printed] == [trigger]


def test_an_edited_recording_reruns_whatever_the_triggers(copied):
    edit_events(copied)
    assert planned(copied, "--rerun-triggers", "mtime") >= {"clean"} | GROUP


def test_an_upgrade_can_be_declined_and_later_work_builds_on_what_was_kept(copied, upgraded):
    printed = snakemake(copied, *ALL_BUT_CODE, root=upgraded)
    assert "Nothing to be done" in printed and "(its code has changed), but were kept" in printed
    snakemake(copied, *ALL_BUT_CODE, config=ALPHA, root=upgraded)
    assert opens_without_a_warning(copied)
    assert planned(copied, root=upgraded) == {"diffit"} | PAGE


def test_results_that_were_kept_despite_a_setting_say_so_until_they_are_accepted(copied):
    page = (copied / "results/report.html").read_bytes()
    printed = snakemake(copied, "--rerun-triggers", "mtime", config=ALPHA)
    assert "statistics.alpha was 0.05 and is 0.1" in printed and "were kept" in printed
    assert BANNER in (copied / "results/report.html").read_text()
    assert not opens_without_a_warning(copied) and not planned(copied, "--rerun-triggers", "mtime")
    assert "Report:" in run(copied, "--touch")
    assert (copied / "results/report.html").read_bytes() == page and opens_without_a_warning(copied)

    snakemake(copied, "--forcerun", "report")
    page = (copied / "results/report.html").read_text()
    assert "accepted with --touch despite a change (statistics.alpha was 0.05 and is 0.1)" in page


def test_list_changes_and_summary_name_the_outputs_of_each_kind(copied, upgraded):
    assert not listed(copied, "--list-changes", "code")
    config = merged(CONFIG, {"statistics": {"correction": "paper"}})
    changed = listed(copied, "--list-changes", "params", config=config, root=upgraded)
    assert {"task/demo/stats.nc", "provenance.json"} <= changed
    assert not {"task/demo/diffit.nc", "task/demo/networks.nc"} & changed
    assert listed(copied, "--list-changes", "code", root=upgraded) == {"task/demo/diffit.nc"}

    edit_events(copied)
    rows = [line.split("\t") for line in listed(copied, "--summary", root=upgraded)]
    status = {row[0]: row[4] for row in rows}
    assert status["task/demo/diffit.nc"] == "rule implementation changed"
    assert status["task/demo/stats.nc"] == "params changed"
    assert (status["sub-01/clean"], status["sub-02/clean"]) == ("ok", "updated input files")

    fewer = merged(CONFIG, {"study": {"exclude": ["02"]}})
    assert "task/demo/tensor.nc" in listed(copied, "--list-input-changes", config=fewer)


def test_cleanup_metadata_keeps_one_output_from_being_rerun(copied, upgraded):
    diffit = "results/task/demo/diffit.nc"
    snakemake(copied, diffit, "--force")  # Snakemake wants metadata of its own to remove
    snakemake(copied, "--cleanup-metadata", diffit)
    assert not planned(copied, diffit, root=upgraded)
    assert "were kept" in snakemake(copied, diffit, root=upgraded)
    snakemake(copied, diffit, "--touch", root=upgraded)
    assert "were kept" not in snakemake(copied, diffit, root=upgraded)
