"""EEGLAB's ``.set`` files, continuous or as epochs."""

import logging
from pathlib import Path
from typing import Any

import mne
import numpy as np
from pymatreader import read_mat

from netmodes.study.events import table_of
from netmodes.study.marks import is_seam
from netmodes.study.tables import Table

log = logging.getLogger(__name__)
#: The column that says, for each epoch, whether EEGLAB's data was cut inside it.
HAS_SEAM = "has_seam"
#: An event within this many samples of an epoch's time zero is the one that it was cut around.
AT_ZERO = 2


def open_eeglab(path: Path) -> tuple[Any, Table | None]:
    """A run, or else epochs with a table of their events."""
    try:
        return mne.io.read_raw_eeglab(path), None
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
    content = read_mat(path, ["EEG", "event", "trials", "pnts", "xmin", "srate"])
    content = content.get("EEG", content)
    count = int(content["trials"])
    numbered = np.column_stack([np.arange(count), np.zeros(count, int), np.ones(count, int)])
    epochs = mne.read_epochs_eeglab(path, numbered, {"epoch": 1})
    return epochs, table_of(str(path), _epoch_columns(content, path))


def _epoch_columns(content: dict[str, Any], path: Path) -> dict[str, list[Any]]:
    """The fields of the event at each epoch's time zero. MNE would join all its events' labels."""
    count, length = int(content["trials"]), int(content["pnts"])
    listed = content.get("event")
    if not isinstance(listed, dict) or "type" not in listed:
        return {"trial_type": ["unknown"] * count}
    fields = {name: [_plain(v) for v in _as_list(values)] for name, values in listed.items()}
    fields = {name: cells for name, cells in fields.items() if len(cells) == len(fields["type"])}
    samples = np.array(fields["latency"], float) - 1  # counted through all epochs, from 1
    owners = np.array(fields["epoch"], int) - 1 if "epoch" in fields else samples // length
    from_zero = samples - owners * length + content["xmin"] * content["srate"]
    cuts = np.array([is_seam(label) for label in fields["type"]])

    chosen = []
    for epoch in range(count):
        own = np.flatnonzero((owners == epoch) & ~cuts)
        chosen.append(own[np.abs(from_zero[own]).argmin()] if len(own) else None)
    if any(abs(from_zero[event]) > AT_ZERO for event in chosen if event is not None):
        log.warning("%s: some epochs have no event at time zero. The nearest labels them.", path)
    columns = {
        "trial_type" if name == "type" else name: ["n/a" if i is None else cells[i] for i in chosen]
        for name, cells in fields.items()
        if name not in ("latency", "epoch", "urevent", "duration")
    }
    labels = columns["trial_type"]
    codes = {label: code for code, label in enumerate(dict.fromkeys(labels), start=1)}
    columns.setdefault("value", [codes[label] for label in labels])
    columns[HAS_SEAM] = [bool(cuts[owners == epoch].any()) for epoch in range(count)]
    return columns


def _as_list(values: Any) -> list[Any]:
    return list(values) if isinstance(values, list | np.ndarray) else [values]


def _plain(value: Any) -> str:
    """A MATLAB cell as text. Its whole numbers come as floats, and its blanks as empty arrays.

    A struct or an array has no single value, and counts as missing.
    """
    if isinstance(value, list | np.ndarray):
        items = value if isinstance(value, list) else value.ravel().tolist()
        return _plain(items[0]) if len(items) == 1 else "nan"
    if isinstance(value, str):
        return value
    return f"{value:.15g}" if isinstance(value, int | float | np.number) else "nan"
