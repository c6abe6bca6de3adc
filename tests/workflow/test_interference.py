"""Runs that meet another run, an edit, Ctrl-C, or a scheduler that kills their jobs."""

import os
import signal
import subprocess
import time

import pytest
import xarray as xr
import yaml

from netmodes.config.inputs import Simulation
from netmodes.provenance.lock import ResultsLock
from netmodes.simulate.parcels import write_parcel_study
from support.runs import RUN, run, stand_in

pytestmark = pytest.mark.slow
CONFIG = {
    "study": {"root": "parcels", "layout": "parcels"},
    "conditions": [{"name": "demo", "where": {"trial_type": "demo"}}],
    "epochs": {"tmin": -0.4, "tmax": 1.0},
    "connectivity": {"fmin": 8, "fmax": 30, "n_freqs": 3, "decim": 20},
}
TENSOR = "results/sub-01/task/demo/tensor.nc"
CLUSTER = "--profile", "cluster-generic", "--seconds-between-status-checks", "1"


@pytest.fixture
def study(tmp_path):
    write_parcel_study(tmp_path / "parcels", Simulation(n_subjects=2, n_trials=6))
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(CONFIG))
    return tmp_path


def interfere(study, log, action):
    """Pause a whole run once the `log` exists, call `action`, and return how the run ends."""
    with subprocess.Popen(
        [*RUN, "--cores", "1", "--until", "concatenate"],
        cwd=study,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as running:
        while not any(study.glob(f"results/logs/{log}")):
            assert running.poll() is None, running.stderr.read()
            time.sleep(0.005)
        os.killpg(running.pid, signal.SIGSTOP)
        try:
            action(running.pid)
        finally:
            os.killpg(running.pid, signal.SIGCONT)
        printed = running.stderr.read()
    return running.returncode, printed


def test_a_second_run_from_another_folder_is_refused_and_the_first_goes_on(study):
    def second_run(first):
        (study / "other").mkdir()
        places = {"study": CONFIG["study"] | {"root": "../parcels"}, "results": "../results"}
        (study / "other/study.yaml").write_text(yaml.safe_dump(CONFIG | places))
        assert f"in use by another run (process {first} " in run(study / "other", fails=True)

    status, printed = interfere(study, "clean/*.log", second_run)
    assert status == 0 and "report.html" not in printed
    assert not ResultsLock(study / "results").path.exists()


def test_a_study_edited_during_the_run_fails_it_and_the_next_run_renews_that_subject(study):
    events = next(study.glob("parcels/sub-01/*events.tsv"))

    def drop_a_trial(_):
        events.write_text("".join(events.read_text().splitlines(keepends=True)[:-1]))

    status, printed = interfere(study, "epochs/01.log", drop_a_trial)
    assert status == 1 and f"{events.name} changed during the run" in printed
    assert "Report:" not in run(study, "results/sub-01/parcels.nc")
    assert xr.load_dataset(study / "results/sub-01/parcels.nc").sizes["trial"] == 5


def test_ctrl_c_is_no_failure_of_a_job(study):
    status, printed = interfere(study, "clean/*.log", lambda run: os.killpg(run, signal.SIGINT))
    assert status == 1 and "The run was stopped. It was interrupted, as by Ctrl-C." in printed
    assert not any(word in printed for word in ("memory", "failed", "Traceback"))


def on_pbs(study, *flags, before_job, fails=False):
    """Run on a stand-in that runs each job at once. `before_job` may end job $n unstarted."""
    submit = "n=$(ls | grep -c ^status); echo $n; echo 271 > status$n"
    stand_in(
        study, "qsub", f'{submit}\n{before_job}\nbash "${{@: -1}}" &> out$n; echo $? > status$n'
    )
    stand_in(study, "qstat", 'echo "job_state = F Exit_status = $(cat status${@: -1})"')
    environment = os.environ | {"PATH": f"{study}:{os.environ['PATH']}"}
    return run(study, TENSOR, *CLUSTER, *flags, fails=fails, env=environment, timeout=600)


def test_a_job_that_the_scheduler_killed_is_tried_again_with_the_config_of_the_start(study):
    edit = "sed -i 's/n_freqs: 3/n_freqs: 4/' study.yaml"
    on_pbs(study, before_job=f"if [ $n = 0 ]; then {edit}; exit; fi")
    assert "n_freqs: 4" in (study / "study.yaml").read_text()
    assert xr.load_dataset(study / TENSOR).sizes["freq"] == 3


def test_a_group_that_never_started_is_one_failure(study):
    run(study, "results/sub-01/clean")
    printed = on_pbs(study, "--retries", "0", before_job="exit", fails=True)
    assert printed.count(" failed for ") == 1 and "before it could start its log" in printed
    assert "memory" not in printed and "Its log" not in printed
