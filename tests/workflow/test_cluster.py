"""The shipped profiles: ``make test-cluster``, as root, with Debian's Slurm packages."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from support.runs import ROOT, assert_same_results, command, snakemake
from support.truth import assert_demo_recovered

pytestmark = pytest.mark.cluster
PATH = f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin"


def test_the_demo_on_slurm_equals_a_local_run(tmp_path):
    assert all(
        shutil.which(name, path=PATH) for name in ("slurmctld", "slurmd", "sbatch", "munged", "ip")
    ), "apt-get install --no-install-recommends slurmctld slurmd slurm-client munge iproute2"
    # With no accounting database, sacct would hang.
    flags = "--profile", str(ROOT / "profiles/slurm"), "--slurm-status-command", "squeue"
    flags += (
        "--slurm-init-seconds-before-status-checks",
        "2",
        "--seconds-between-status-checks",
        "2",
    )
    (tmp_path / "slurm").mkdir()
    with TemporaryDirectory() as scratch:  # a socket's path must be short
        wrapper = ["unshare", "--net", "--mount", Path(__file__).with_name("slurm.sh"), scratch]
        subprocess.run(
            [*wrapper, *command(*flags)],
            cwd=tmp_path / "slurm",
            env=os.environ | {"PATH": PATH},
            check=True,
        )
        assert Path(scratch, "controller.log").read_text().count("_slurm_rpc_submit_batch_job") > 30
    snakemake(tmp_path / "local")
    assert_demo_recovered(tmp_path / "slurm/results")
    assert_same_results(tmp_path / "slurm/results", tmp_path / "local/results")


def test_the_generic_profile_submits_with_each_jobs_resources(tmp_path):
    qsub = tmp_path / "qsub"
    qsub.write_text(
        f'#!/bin/bash\necho "$@" >> {tmp_path}/submitted\nbash "${{@: -1}}" >&2\necho 1\n'
    )
    qsub.chmod(0o755)
    target = "results/anatomy/freesurfer/template"
    snakemake(
        tmp_path,
        target,
        "--profile",
        str(ROOT / "profiles/cluster-generic"),
        env=os.environ | {"PATH": f"{tmp_path}:{PATH}"},
    )
    assert "select=1:ncpus=1:mem=1125mb -l walltime=360" in (tmp_path / "submitted").read_text()
    assert (tmp_path / target / "label/lh.aparc.annot").exists()
