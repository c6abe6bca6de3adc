"""The environments under real conda: ``make test-solve`` and ``make test-conda``."""

import json
import os
import pickle
import re
import shutil
import subprocess
import sys
from ast import literal_eval
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from netmodes.config.base import merged
from support.atlases import desikan_volume
from support.environments import pins, rules, scripts_by_environment
from support.everything import config_in
from support.runs import ROOT, copy_of_workflow, planned, snakemake, without_checkout
from support.truth import assert_demo_recovered

ENVIRONMENTS = list(scripts_by_environment())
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


@pytest.fixture(scope="session")
def env(once):
    """Environment variables with conda on the path: the user's own, or one from micromamba."""
    variables = without_checkout() | {"CONDA_CHANNELS": "conda-forge"}
    if shutil.which("conda"):
        return variables
    assert shutil.which("micromamba"), "Put conda or micromamba on the PATH."

    def install(folder):
        create = ["micromamba", "create", "--yes", "--quiet", "--prefix", folder / "base"]
        subprocess.run([*create, "--override-channels", "-c", "conda-forge", "conda"], check=True)

    programs = once("conda", install) / "base/condabin"
    return variables | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}


@pytest.fixture(scope="session")
def with_conda(tmp_path_factory):
    """Snakemake's flags. All runs share the environments, which are created when first needed."""
    return "--sdm", "conda", "--conda-prefix", str(tmp_path_factory.mktemp("environments"))


@pytest.mark.solve
@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_conda_solves_the_environment(environment, env, tmp_path):
    flags = "--dry-run", "--file", ROOT / f"envs/{environment}.yaml", "--prefix", tmp_path / "new"
    done = subprocess.run(
        ["conda", "env", "create", *flags], env=env, capture_output=True, text=True
    )
    assert done.returncode == 0 and "::netcdf4" in done.stdout, done.stdout + done.stderr


@pytest.mark.solve
def test_the_packages_from_pypi_accept_the_pins():
    """Conda's dry run leaves them out, and pip would otherwise replace a pinned package."""
    every = {f"{name}=={pin}" for each in ENVIRONMENTS for name, pin in pins(each).items()}
    subprocess.run([sys.executable, "-m", "pip", "install", "--dry-run", "-q", *every], check=True)


@pytest.mark.solve
def test_a_container_is_built_from_files_in_the_working_directory(env, tmp_path):
    folder = tmp_path / "run"
    sources = re.findall(r"^COPY (\S+)", snakemake(folder, "--containerize", env=env), re.M)
    assert len(sources) == len(ENVIRONMENTS)
    for source in sources:
        assert (folder / source).is_file() and (folder / source).resolve().is_relative_to(folder)


def assert_same_findings(ours, theirs):
    """Other compilers round differently, so the numbers need only be close."""
    for name in ("networks.tsv", "connections.tsv"):
        one, other = (pd.read_csv(folder / name, sep="\t") for folder in (ours, theirs))
        assert len(one)
        pd.testing.assert_frame_equal(one, other, rtol=0.01, atol=0.002)
    one, other = (xr.load_dataarray(folder / "tensor.nc") for folder in (ours, theirs))
    np.testing.assert_allclose(one, other, atol=1e-3)


@pytest.mark.conda
@pytest.mark.parametrize(
    ("config", "model"), [("config", "task/demo"), ("demo_states", "states/eyes")]
)
def test_the_wheel_finds_under_conda_what_it_finds_under_pip(
    config, model, from_wheel, env, with_conda, tmp_path
):
    where = "from netmodes.planning.code import WORKFLOW; print(WORKFLOW)"
    printed = subprocess.check_output([from_wheel / "python", "-c", where], env=env, text=True)
    workflow = Path(printed.strip())
    assert not workflow.is_relative_to(ROOT)
    command = [from_wheel / "snakemake", "--cores", "2", "--snakefile", workflow / "Snakefile"]
    command += ["--configfile", workflow / f"config/{config}.yaml"]
    for name, flags in (("pip", ()), ("conda", with_conda)):
        (tmp_path / name).mkdir()
        subprocess.run([*command, *flags], cwd=tmp_path / name, env=env, check=True)

    results = tmp_path / "conda/results"
    assert_same_findings(results / model, tmp_path / "pip/results" / model)
    if config == "config":
        assert_demo_recovered(results)
    (clean,) = json.loads((results / "provenance.json").read_text())["rules"]["clean"]
    assert clean["versions"]["netCDF4"] == pins("sensors")["netcdf4"]


@pytest.fixture(scope="module")
def every_rule(env, with_conda, tmp_path_factory):
    """The folder of a run of every analysis under conda, with the scripts that Snakemake wrote."""
    folder = tmp_path_factory.mktemp("every_rule")
    atlas = str(desikan_volume(folder))
    changes = {"decomposition": {"tensor": "group"}, "parcels": {"atlas": atlas}}
    config = merged(config_in(folder), changes)
    snakemake(folder, *with_conda, "--skip-script-cleanup", config=config, env=env)
    return folder


@pytest.mark.conda
def test_a_changed_environment_reruns_only_its_own_rules(every_rule, env, with_conda, tmp_path):
    assert not planned(every_rule, *with_conda, env=env) and not planned(every_rule)
    root = copy_of_workflow(tmp_path / "install")
    file = root / "envs/report.yaml"
    file.write_text(re.sub(r"pillow=.*", "pillow=12.2.0", file.read_text()))
    own = {name for name, environment, _ in rules() if environment == "report"}
    assert planned(every_rule, *with_conda, env=env, root=root) == own
    others = "--rerun-triggers", "mtime", "params", "input", "code"
    assert not planned(every_rule, *with_conda, *others, env=env, root=root)


def one_job_of_each_rule(folder):
    """Return what Snakemake handed to the scripts, by the rules' names."""
    found = {}
    for script in (folder / ".snakemake/scripts").glob("*.py"):
        pickled = re.search(r"pickle\.loads\((b.*?)\);\s*from", script.read_text())[1]
        job = pickle.loads(literal_eval(pickled))
        names = "input", "output", "params", "wildcards", "resources"
        named = {name: dict(getattr(job, name).items()) for name in names}
        found[job.rule] = named | {"log": list(job.log), "threads": job.threads, "rule": job.rule}
    return found


@pytest.mark.conda
@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_each_rule_runs_with_only_its_environments_packages(
    environment, every_rule, with_conda, tmp_path
):
    """Snakemake lets a job see the launcher's packages too, which would hide a gap in a list."""
    wanted = (ROOT / f"envs/{environment}.yaml").read_text()
    (copy,) = (file for file in Path(with_conda[-1]).glob("*.yaml") if file.read_text() == wanted)
    folder = shutil.copytree(every_rule, tmp_path / "run")
    jobs = one_job_of_each_rule(folder)
    for rule, own, script in rules():
        # A study with trials has no state_lengths, which imports no more than state_connectivity.
        if own == environment and rule != "state_lengths":
            command = [copy.with_suffix("") / "bin/python", "-I", "-c", REPLAY, script]
            subprocess.run(command, input=json.dumps(jobs[rule]), text=True, cwd=folder, check=True)
