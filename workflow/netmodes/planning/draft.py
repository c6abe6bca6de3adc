"""What ``netmodes init`` writes: a commented config, from what a folder holds."""

import json
import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from netmodes.config.inputs import Study
from netmodes.config.stages import Connectivity, Decomposition, Preprocess
from netmodes.errors import InputError, listing
from netmodes.study.catalog import all_recordings, subject_folders
from netmodes.study.events import BAD_LABEL
from netmodes.study.formats import is_epoched
from netmodes.study.reader import open_as_stored
from netmodes.study.recording import Recording
from netmodes.study.tables import Table, is_missing

LABEL_COLUMNS = ("trial_type", "stim_type", "event_type", "limb", "load", "value")
MOST_CONDITIONS, FEWEST_TRIALS = 8, 5

TEMPLATE = """\
# A netmodes study. Check it with `netmodes check`, and run it with
# `netmodes run --cores 2 --configfile <this file>`. config/README.md explains every key.
study:
{study}
results: results

# Also: naturalistic, coupled, change_points, induced, fourier_ica, envelope_pca.
analyses: [task]

# `where` selects rows of the events by any columns. Each condition gets a model of its own.
conditions:
{conditions}

# Seconds around each event. Set these to your task's.
epochs: {{tmin: {tmin:g}, tmax: {tmax:g}}}

# Without a FreeSurfer folder, everyone gets the built-in template.
{anatomy}

# These are the task paper's values. It has decim: 1, which takes four times the disk.
preprocess: {{l_freq: {clean.l_freq:g}, h_freq: {clean.h_freq:g}, ica: true}}
connectivity: {{fmin: {fmin:g}, fmax: {fmax:g}, n_freqs: {bands.n_freqs}, decim: 4}}
decomposition: {{max_rank: {fit.max_rank}, repeats: {fit.repeats}, rank: auto, center: false}}
"""


def _quoted(text: object) -> str:
    return json.dumps(str(text), ensure_ascii=False)


def preset_config(preset: Path, root: Path | None) -> str:
    """A shipped preset, with the study's path filled in."""
    text = preset.read_text(encoding="utf-8")
    return re.sub(r"root: null.*", lambda _: f"root: {_quoted(root)}", text) if root else text


def draft_config(root: Path | None) -> str:
    bands, anatomy = Connectivity(), "# anatomy: {subjects_dir: path/to/freesurfer}"
    study, conditions, fmax = ["root: path/to/bids", "task: your_task"], [], bands.fmax
    tmin, tmax, fmin = -1.2, 1.2, bands.fmin
    if root is not None:
        recordings, study = _find(root)
        # Electrodes are left for `netmodes check` to judge, once there is a config to correct.
        own = [open_as_stored(each) for each in recordings if each.subject == recordings[0].subject]
        infos = [each.data.info for each in own]
        fmax = min(fmax, *(min(info["lowpass"], int(0.45 * info["sfreq"])) for info in infos))
        if trials := [each.data for each in own if is_epoched(each.data)]:
            tmin = math.ceil(1000 * max(tmin, *(each.tmin for each in trials))) / 1000
            tmax = math.floor(1000 * min(tmax, *(each.tmax for each in trials))) / 1000
            shortest = min(each.tmax - each.tmin for each in trials)
            fmin = max(fmin, math.ceil(5 * bands.cycles[0] / (math.pi * shortest)))
        conditions = _conditions([each.events() for each in own])
        found = [root / "derivatives/freesurfer/subjects", root / "derivatives/freesurfer"]
        if folder := next((each for each in found if any(each.glob("sub-*/bem"))), None):
            anatomy = f"anatomy: {{subjects_dir: {_quoted(folder)}}}"
    conditions = conditions or [
        "- {name: go, where: {trial_type: go}}  # an example: no labelled events were found"
    ]
    return TEMPLATE.format(
        study="\n".join(f"  {line}" for line in study),
        conditions="\n".join(f"  {line}" for line in conditions),
        anatomy=anatomy,
        tmin=tmin,
        tmax=tmax,
        fmin=fmin,
        fmax=fmax,
        clean=Preprocess(),
        bands=bands,
        fit=Decomposition(),
    )


def _layout_of(root: Path) -> str:
    signs = {
        "hcp": "*/MEG/anatomy",
        "bids": "sub-*/**/*_[me]eg*",
        "mne-bids-pipeline": "sub-*/**/*proc-clean*.fif",
        "parcels": "sub-*/**/*_parcels.nc",
    }
    return next((layout for layout, sign in signs.items() if any(root.glob(sign))), "bids")


def _find(root: Path) -> tuple[list[Recording], list[str]]:
    """The layout, task and datatype with the most recordings, and the lines that choose them."""
    if not root.is_dir():
        raise InputError(f"The folder {root} does not exist. Give the path of your study.")
    layout = _layout_of(root)
    settings = Study.model_validate({"root": str(root), "layout": layout})
    subjects = subject_folders(settings)
    held = [each for subject in subjects for each in all_recordings(settings, subject)]
    processing = "clean" if layout == "mne-bids-pipeline" else None
    held = [each for each in held if each.entities.get("processing") == processing]
    if not held:
        raise InputError(f"{root} holds no MEG or EEG recordings. Give the folder above sub-*.")
    kinds = Counter((each.entities.get("task", ""), each.datatype) for each in held)
    task, datatype = max(kinds, key=lambda kind: (not kind[0].startswith("rest"), kinds[kind]))
    lines = [f"root: {_quoted(root)}", f"layout: {layout}"]
    if task:
        lines.append(
            f"task: {_quoted(task)}  # the folder holds: "
            f"{listing(sorted({each for each, _ in kinds}))}"
        )
    if layout != "parcels":
        lines.append(f"datatype: {datatype}")
    lines.append(f"exclude: []  # of the {len(subjects)} subjects: {listing(subjects)}")
    chosen = [
        each for each in held if (each.entities.get("task", ""), each.datatype) == (task, datatype)
    ]
    return chosen, lines


def _conditions(tables: Sequence[Table]) -> list[str]:
    for column in LABEL_COLUMNS:
        cells = [cell for table in tables for cell in table.get(column)]
        counts = Counter(
            cell for cell in cells if not is_missing(cell) and not BAD_LABEL.match(cell)
        )
        lines, names = [], set()
        for place, (label, number) in enumerate(counts.most_common(40)):
            name = re.sub(r"[^\w.-]+", "_", label).strip("_.-") or "condition"
            name += f"_{place}" * (name.casefold() in names)
            names.add(name.casefold())
            is_used = number >= FEWEST_TRIALS and place < MOST_CONDITIONS
            line = (
                f"- {{name: {_quoted(name)}, where: {{{column}: {_quoted(label)}}}}}  # {number}"
                " events in the first subject"
            )
            lines.append(line if is_used else f"# {line}")
        if lines and lines[0].startswith("-"):
            return lines
    return []
