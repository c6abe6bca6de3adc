"""Open each file format as an MNE object. Continuous data stays on disk."""

import logging
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from netmodes.errors import InputError, UnreadableError, leave_out
from netmodes.study.edf import EdfFile
from netmodes.study.eeglab import open_eeglab
from netmodes.study.endings import stem_of
from netmodes.study.events import table_of
from netmodes.study.hcp_trials import read_trials
from netmodes.study.kit import open_kit
from netmodes.study.marks import mark_seams
from netmodes.study.parcel_files import open_parcels
from netmodes.study.recording import Recording
from netmodes.study.tables import Table
from netmodes.study.vendors import READERS
from netmodes.text import require_file

log = logging.getLogger(__name__)
#: An ``mne.io.BaseRaw`` or an ``mne.BaseEpochs``.
Data = Any
#: MNE reads what is left of a cut-off file, and only warns. For us these are errors.
_CUT_OFF = re.compile(
    r"Invalid tag with only|FIF tag directory missing|Split raw file detected but next file|"
    r"not an even multiple|likely truncated|sample count from header doesn.t match"
)
#: Where a CTF ``.res4`` file gives a trial's length, and then its samples before the trigger.
CTF_TRIAL_FIELDS = 1288


def is_epoched(data: Data) -> bool:
    """Whether the file held trials, and not a continuous run."""
    return isinstance(data, mne.BaseEpochs)


def open_file(recording: Recording, header_only: bool = False) -> tuple[Data, Table | None]:
    """The data, and for files that hold trials the table that they carry."""
    for path in recording.data_files():
        for part in [path, *(path.iterdir() if path.is_dir() else ())]:
            require_file(part)
    try:
        with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
            warnings.simplefilter("always")
            data, table = _open(recording, header_only)
            if not is_epoched(data) and recording.ending not in (".edf", ".bdf"):
                data.get_data(start=max(data.n_times - 2, 0))
    except InputError:
        raise
    except Exception as error:  # readers meet damage with every kind of exception
        raise unreadable(recording, error) from error
    for warning in caught:
        if _CUT_OFF.search(str(warning.message)):
            raise unreadable(recording, f"it is cut off or a part is missing: {warning.message}")
        log.info("%s: %s", recording.path.name, warning.message)
    return data, table


def unreadable(recording: Recording, cause: object) -> UnreadableError:
    """The error to raise for a damaged recording."""
    is_empty = recording.path.is_file() and not recording.path.stat().st_size
    # An empty room that the config names may lie outside the study.
    is_named = "subject" in recording.entities
    other = leave_out(recording.name) if is_named else "name another one in study.empty_room"
    return UnreadableError(
        f"{recording.path} cannot be read ({'it is empty' if is_empty else cause}). Restore the "
        f"file, or {other}."
    )


@contextmanager
def reading(recording: Recording, *also: type[Exception]) -> Iterator[None]:
    """Blame the recording for a failure to read its samples. `also` are further such errors."""
    failures: tuple[type[Exception], ...] = (OSError, ValueError, RuntimeError, *also)
    try:
        yield
    except failures as error:
        raise unreadable(recording, error) from error


def _open(recording: Recording, header_only: bool) -> tuple[Data, Table | None]:
    path, ending = recording.path, recording.ending
    if ending == ".mat":
        return read_trials(recording, _bti(recording.sidecars["geometry"], True), header_only)
    if ending == ".nc":
        return open_parcels(path, header_only)
    if ending in (".fif", ".fif.gz"):
        if stem_of(path.name).endswith("epo"):
            return _with_table(mne.read_epochs(path, proj=False, preload=False), path)
        return mne.io.read_raw_fif(path, allow_maxshield="yes", on_split_missing="raise"), None
    if ending == ".set":
        return open_eeglab(path)
    if ending in (".con", ".sqd"):
        return open_kit(recording), None
    if ending in ("", ".pdf") and path.is_dir():
        return _bti(path, native=recording.entities.get("layout") == "hcp"), None
    if ending == ".ds":
        return _ctf(recording), None
    if ending == ".vhdr":
        return _brainvision(path), None
    if ending in (".edf", ".bdf"):
        return _edf(path), None
    if ending not in READERS:
        raise ValueError("it is in no format that we read")
    data = READERS[ending](recording)
    return _with_table(data, path) if is_epoched(data) else (data, None)


def _edf(path: Path) -> Data:
    header = EdfFile(path)
    if header.n_records < max(header.stated_records, 1):
        raise ValueError(f"it is cut off after {header.n_records} of its records")
    if header.stated_records not in (-1, header.n_records):
        log.warning("%s holds more records than its header states. All are read.", path)
    read = mne.io.read_raw_bdf if header.width == 3 else mne.io.read_raw_edf
    raw = read(path, encoding=header.encoding)
    if header.has_gaps:  # MNE joins the records, but leaves the annotations at the clock's times
        marks = mne.read_annotations(path, encoding=header.encoding)
        onsets = header.stored_time(marks.onset)
        known = np.isfinite(onsets)
        raw.set_annotations(
            mne.Annotations(onsets[known], marks.duration[known], marks.description[known])
        )
    mark_seams(raw, header.pauses())
    return raw


def _brainvision(header: Path) -> Data:
    """Its files name each other inside, and renaming them to BIDS leaves the old names there."""
    text, overrides = header.read_text("latin-1"), {}
    for key, option, endings in (
        ("DataFile", "data_fname", (".eeg", ".dat")),
        ("MarkerFile", "marker_fname", (".vmrk",)),
    ):
        stated = re.search(rf"^{key}=(.*)", text, re.MULTILINE)
        beside = [header.with_suffix(end) for end in endings if header.with_suffix(end).exists()]
        if stated and beside and stated[1].strip() not in [path.name for path in beside]:
            log.warning("%s: %s names another file. %s is read.", header, key, beside[0].name)
            overrides[option] = beside[0].name
    raw = mne.io.read_raw_brainvision(header, overrides=overrides)

    # The header need not state a length, so a cut may show only in the size.
    data, stated = Path(raw.filenames[0]), re.search(r"^DataPoints=(\d+)", text, re.MULTILINE)
    width = 2 if "INT_16" in text else 4
    ragged = "=BINARY" in text.upper() and data.stat().st_size % (width * len(raw.ch_names))
    if ragged or (stated and int(stated[1]) > raw.n_times):
        raise ValueError(f"{data.name} is cut off")
    return raw


def _ctf(recording: Recording) -> Data:
    """A CTF file is a row of trials, which follow without a break only in a continuous one."""
    folder = recording.path
    if not (resources := folder / f"{folder.stem}.res4").exists():
        raise InputError(
            f"{folder} has no {resources.name}. The files inside must have the folder's name, "
            "which mne_bids.copyfiles.copyfile_ctf gives them."
        )
    raw = mne.io.read_raw_ctf(folder)
    with resources.open("rb") as file:
        file.seek(CTF_TRIAL_FIELDS)
        length, before_trigger = struct.unpack(">i24xi", file.read(32))
    seconds, marks = length / raw.info["sfreq"], raw.annotations
    # MNE takes the times in bad.segments from the first trial, and the trial's number as a label.
    trials = [re.fullmatch(r"bad_(\d+)", label) for label in marks.description]
    delays = [seconds * max(int(trial[1]) - 1, 0) if trial else 0 for trial in trials]
    raw.set_annotations(
        mne.Annotations(marks.onset + delays, marks.duration, marks.description, marks.orig_time)
    )
    if before_trigger or recording.stated("RecordingType") in ("epoched", "discontinuous"):
        mark_seams(raw, np.arange(length, raw.n_times, length) / raw.info["sfreq"])
    return raw


def _with_table(epochs: Data, path: Path) -> tuple[Data, Table]:
    labels = {code: label for label, code in epochs.event_id.items()}
    codes = epochs.events[:, 2]
    columns = {"trial_type": [labels[code] for code in codes], "value": codes}
    if epochs.metadata is not None:
        columns |= epochs.metadata.to_dict("list")
    return epochs, table_of(str(path), columns)


def _bti(folder: Path, native: bool, **naming: bool) -> Data:
    """A 4D folder, with its head shape. HCP's anatomy needs the `native` axes."""
    found = [path for pattern in ("c,*", "hc,*", "e,*", "0") for path in folder.glob(pattern)]
    if not found:
        raise InputError(f"{folder} holds no 4D data file such as c,rfDC. Restore or download it.")
    shape = folder / "hs_file"
    raw = mne.io.read_raw_bti(
        min(found, key=lambda path: (len(path.name), path.name)),
        config_fname=folder / "config",
        head_shape_fname=shape if shape.exists() and not native else None,
        convert=not native,
        **({"rename_channels": False, "sort_by_ch_name": False} | naming),
    )
    lengths = [epoch["pts_in_epoch"] for epoch in raw._raw_extras[0]["epochs"]]
    mark_seams(raw, np.cumsum(lengths)[:-1] / raw.info["sfreq"])
    return raw


def other_names(recording: Recording) -> dict[str, str]:
    """A 4D recording's channels by the names that MNE gives them, and mne-bids writes."""
    if recording.ending not in ("", ".pdf") or "channels" not in recording.sidecars:
        return {}
    theirs = _bti(recording.path, False, sort_by_ch_name=True, rename_channels=True).ch_names
    ours = _bti(recording.path, False, sort_by_ch_name=True, rename_channels=False).ch_names
    return dict(zip(theirs, ours, strict=True))
