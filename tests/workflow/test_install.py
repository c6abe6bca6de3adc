"""Installs from a wheel and from git, and each conda file's list: ``make test-install``."""

import json
import pickle
import re
import subprocess
import sys
from ast import literal_eval

import pytest

from support.environments import pins, rules, scripts_by_environment
from support.everything import config_in
from support.runs import ROOT, snakemake, without_checkout
from support.truth import assert_demo_recovered
from support.tutorial import follow

pytestmark = pytest.mark.install

#: Runs a script with a stand-in for Snakemake's object, so that Snakemake need not be installed.
REPLAY = """
import json, pathlib, runpy, sys, types
class Named(dict):
    __getattr__ = dict.__getitem__
    def __iter__(self):
        for value in self.values():
            yield from value if isinstance(value, list) else [value]
job = {k: Named(v) if isinstance(v, dict) else v for k, v in json.load(sys.stdin).items()}
sys.path.append(str(pathlib.Path(sys.argv[1]).parent))
runpy.run_path(sys.argv[1], {"snakemake": types.SimpleNamespace(**job)})
"""


def environment_with(folder, *requirements):
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run(
        [folder / "bin/python", "-m", "pip", "install", "--quiet", *requirements],
        check=True,
        env=without_checkout(),
    )
    return folder / "bin"


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    """The programs of an environment that has only the built wheel, and what that requires."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True)
    return environment_with(folder / "venv", next(folder.glob("*.whl")))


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


@pytest.fixture(scope="module")
def jobs(tmp_path_factory):
    """A finished run, and what Snakemake handed to one job of each rule."""
    folder, found = tmp_path_factory.mktemp("jobs"), {}
    snakemake(folder, "--skip-script-cleanup", config=config_in(folder))
    for script in (folder / ".snakemake/scripts").glob("*.py"):
        job = pickle.loads(
            literal_eval(re.search(r"pickle\.loads\((b.*?)\);\s*from", script.read_text())[1])
        )
        named = {
            name: dict(getattr(job, name).items())
            for name in ("input", "output", "params", "wildcards", "resources")
        }
        found[job.rule] = named | {"log": list(job.log), "threads": job.threads, "rule": job.rule}
    return folder, found


@pytest.mark.parametrize("environment", scripts_by_environment())
def test_each_rule_runs_with_only_its_environments_packages(environment, jobs, tmp_path):
    folder, found = jobs
    python = (
        environment_with(
            tmp_path, *(f"{name}=={version}" for name, version in pins(environment).items())
        )
        / "python"
    )
    for rule, own, script in rules():
        if own == environment:
            subprocess.run(
                [python, "-I", "-c", REPLAY, script],
                input=json.dumps(found[rule]),
                text=True,
                cwd=folder,
                check=True,
            )
