"""Installs from a wheel and from git: ``make test-install``."""

import subprocess

import pytest

from support.environments import environment_with
from support.runs import ROOT, without_checkout
from support.truth import assert_demo_recovered
from support.tutorial import follow

pytestmark = pytest.mark.install


@pytest.fixture
def from_git(tmp_path):
    return environment_with(tmp_path / "venv", f"git+{ROOT.as_uri()}")


def test_the_tutorial_runs_from_the_wheel(from_wheel, real_data, tmp_path):
    follow(tmp_path, from_wheel, real_data("pictures"))


@pytest.mark.parametrize(("source", "seed"), [("from_wheel", 1), ("from_git", 2)])
def test_the_installed_package_runs_the_demo_in_an_empty_folder(source, seed, tmp_path, request):
    run = [request.getfixturevalue(source) / "netmodes", "run", "--cores", "2"]
    (folder := tmp_path / "empty").mkdir()
    subprocess.run(
        [*run, "--config", f"seed={seed}"], cwd=folder, check=True, env=without_checkout()
    )
    assert_demo_recovered(folder / "results")
    subprocess.run(
        [*run, "-n", "--configfile", "demo_coupled"], cwd=folder, check=True, env=without_checkout()
    )
