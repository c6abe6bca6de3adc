"""Maxwell filtering and the classifiers, as jobs that must fit the memory that they ask for."""

import json

import mne
import pytest

from netmodes.simulate.study import sensor_info, sensor_noise
from support.runs import assert_within_requests, snakemake
from support.studies import GO, eeg_raw, write_run

pytestmark = pytest.mark.slow


def cleaned(folder, **preprocess):
    config = GO | {"study": {"root": "bids"}, "preprocess": preprocess}
    snakemake(folder, "results/sub-01/clean", config=config)
    assert_within_requests(folder)
    return json.loads((folder / "results/sub-01/clean/record.json").read_text())["runs"][0]


def test_maxwell_filtering_and_megnet(tmp_path, rng):
    info = sensor_info("neuromag", 200, rng)
    raw = mne.io.RawArray(sensor_noise(info, 65 * 200, rng), info)
    write_run(tmp_path / "bids", raw=raw, datatype="meg")
    run = cleaned(tmp_path, sfreq=200, maxwell=True, ica={"classifier": True, "n_components": 5})
    assert run["rank"]["meg"] <= 80 and run["classifiers"] == {"meg": "MEGnet"}


def test_iclabel(tmp_path):
    write_run(tmp_path / "bids", raw=eeg_raw())
    run = cleaned(tmp_path, sfreq=200, ica={"classifier": True, "n_components": 5})
    assert run["classifiers"] == {"eeg": "ICLabel"}
