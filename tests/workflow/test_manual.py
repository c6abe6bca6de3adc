"""The tutorial works as it is written, and the manual leaves nothing out."""

import gzip
import re
import sys
from pathlib import Path

import mne
import numpy as np
import pytest

import netmodes
from netmodes import cli
from support.runs import ROOT
from support.tutorial import GETTING, blocks, follow


@pytest.mark.slow
def test_the_tutorials_commands_give_its_results(real_data, tmp_path):
    follow(tmp_path, Path(sys.executable).parent, real_data("pictures"))


def write_as_archived(file, label, number, names, microvolts):
    lines = [
        f"# {file.parent.name}.rd",
        "# 120 trials, 64 chans, 416 samples 368 post_stim samples",
    ]
    lines += ["# 3.906000 msecs uV", f"# {label} , trial {number}"]
    for channel, (name, values) in enumerate(zip(names, microvolts, strict=True)):
        lines.append(f"# {name} chan {channel}")
        lines += [f"{number} {name} {sample} {value:.3f}" for sample, value in enumerate(values)]
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(gzip.compress("\n".join(lines).encode(), 1))


def test_the_tutorial_converts_the_archives_to_our_study(real_data, tmp_path, monkeypatch):
    name = "sub-co2c0000337/eeg/sub-co2c0000337_task-match_epo.fif"
    epochs = mne.read_epochs(real_data("pictures") / name)[:24]
    labels = {code: label for label, code in epochs.event_id.items()}
    names = [each if each == "nd" else each.upper() for each in epochs.ch_names]
    for part, numbers in (("TRAIN", range(13)), ("TEST", range(12, 24))):
        for number in numbers:
            file = tmp_path / f"SMNI_CMI_{part}/co2c0000337/co2c0000337.rd.{number:03d}.gz"
            label, volts = labels[epochs.events[number, 2]], epochs.get_data(item=number)[0]
            write_as_archived(file, label, number, names, 1e6 * volts)
    monkeypatch.chdir(tmp_path)
    exec(dict(blocks(GETTING))["python"], {})

    made = mne.read_epochs(tmp_path / "pictures" / name)
    np.testing.assert_allclose(made.get_data(), epochs.get_data(), atol=1e-9)
    assert made.event_id == epochs.event_id and np.array_equal(made.events, epochs.events)
    assert made.get_channel_types() == epochs.get_channel_types()
    assert cli.main(["init", "pictures"]) == 0 and cli.main(["check", "study.yaml"]) == 0


def test_the_reference_lists_every_public_name():
    listed = re.findall(r":: netmodes\.(\w+)$", (ROOT / "docs/api.md").read_text(), re.M)
    assert sorted(listed) == sorted(netmodes.__all__)
