"""A forward model for each run. Runs and subjects with the same geometry share one."""

import hashlib
import logging
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from netmodes.config.inputs import Anatomy, Study
from netmodes.errors import InputError
from netmodes.records.shared import SharedFiles
from netmodes.sources.anatomy import Head
from netmodes.sources.coregister import alignment, coregister
from netmodes.sources.head_size import scaled_models
from netmodes.study.channels import sensor_groups
from netmodes.study.reader import open_recording
from netmodes.study.recording import Recording

log = logging.getLogger(__name__)


def make_forwards(
    recordings: Sequence[Recording],
    study: Study,
    anatomy: Anatomy,
    head: Head,
    space: mne.SourceSpaces,
    bem: Any,
    folder: Path,
    shared: SharedFiles | None = None,
) -> dict[str, Any]:
    """Write free-orientation models for all channels, bad ones too, and return the record.

    `shared` holds those that other subjects' jobs have made with the same `space` and `bem`.
    """
    models: dict[str, dict[str, Any]] = {}
    runs = {}
    for recording in recordings:
        info = open_recording(recording, study, header_only=True).info
        info["bads"] = []
        key = _geometry(info) + recording.entities.get("session", "")
        if key not in models:
            log.info("Forward model of %s", recording.name)
            trans, record = coregister(info, recording, head, study, anatomy)
            file = f"{recording.name}_fwd.fif"
            size = record["size"]
            own_space, own_bem = scaled_models(space, bem, size)
            write = partial(_write, info, trans, own_space, own_bem, recording)
            if shared:
                placed = _geometry(info), _references(info), trans["trans"].tolist(), size
                shared.make(placed, folder / file, write)
            else:
                write(folder / file)
            mne.write_trans(folder / f"{recording.name}_trans.fif", trans)
            models[key] = record | alignment(info, trans, head, own_bem, size) | {"file": file}
        runs[recording.name] = models[key]["file"]
    kind = "the template" if head.is_template else str(head.folder)
    return {"anatomy": kind, "runs": runs, "models": list(models.values())}


def _geometry(info: mne.Info) -> str:
    """A digest of the sensors, the digitised points and the head's position."""
    parts = [[channel["loc"], channel["coil_type"]] for channel in info["chs"]]
    parts += [[point["r"]] for point in info["dig"] or ()]
    if info["dev_head_t"]:
        parts.append([info["dev_head_t"]["trans"]])
    numbers = np.concatenate([np.ravel(each) for part in parts for each in part])
    return hashlib.sha256(numbers.tobytes() + " ".join(info.ch_names).encode()).hexdigest()


def _references(info: mne.Info) -> list[Any]:
    """CTF's compensation, which is part of the lead fields. Its grade is in the coils' types."""
    return [each["data"]["data"].tolist() for each in info["comps"]]


def _write(
    info: mne.Info, trans: Any, space: Any, bem: Any, recording: Recording, file: Path
) -> None:
    groups = sensor_groups(info)
    try:
        forward = mne.make_forward_solution(
            info,
            trans,
            space,
            bem,
            meg="meg" in groups,
            eeg="eeg" in groups,
            ignore_ref=not info["comps"],  # only CTF's references enter the sensors' signals
        )
    except RuntimeError as error:
        raise InputError(
            f"{recording.path} does not fit its anatomy ({error}). Check the transform "
            "(anatomy.trans) and the recording's head position."
        ) from error
    forward.save(file)
