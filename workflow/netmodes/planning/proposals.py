"""The analysis that ``netmodes init`` proposes, fitted to the events, lengths and bands at hand."""

import json
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from netmodes.config.analyses import Coupled, EnvelopePca
from netmodes.config.stages import Connectivity, Decomposition, Morlet
from netmodes.errors import InputError
from netmodes.planning.inventory import Held, Inventory
from netmodes.planning.sizes import N_DESIKAN
from netmodes.study.events import ENTITIES, select
from netmodes.study.marks import is_mark, may_be_bad
from netmodes.study.participants import read_groups
from netmodes.study.tables import as_number, is_missing, read_table

LABEL_COLUMNS = ("trial_type", "stim_type", "event_type", "limb", "load", "value")
NO_LABELS = ("onset", "duration", "sample", "hed", "stim_file", "trial", "has_seam", *ENTITIES)
#: What recorders log about themselves.
HOUSEKEEPING = re.compile(
    r"(?i)(comment/|syncstatus/|time 0/)|.*impedance.*|(start|end|stop|begin)([ _-]?(of)?[ _-]?"
    r"(rec\w*|exp\w*|run|block|task))?$|(rec\w*|exp\w*|run|block)[ _-]?(start|end|stop)s?$|unknown$"
)
MOST_CONDITIONS, MOST_LABELS, FEWEST_TRIALS, LONGEST_NAME = 8, 40, 5, 40
#: Seconds on either side of the event in the task paper, and the shortest epoch worth testing.
PAPER_EPOCH, SHORTEST_EPOCH = 1.2, 0.6
#: A condition is proposed if this share of the subjects have enough of its trials.
MOST_SUBJECTS = 0.8


@dataclass
class Proposal:
    """A part of a config, and the subjects that it cannot take, with the reasons."""

    tasks: list[str]
    text: str
    left_out: dict[str, str] = field(default_factory=dict)
    #: What the user must supply before anything can run.
    missing: str = ""


def quoted(text: object) -> str:
    return json.dumps(str(text), ensure_ascii=False)


def propose(inventory: Inventory) -> Proposal:
    """Trials if any task has events; else two tasks against each other; else two groups."""
    for task in inventory.tasks:
        if proposal := _of_trials(task, inventory.of_task(task)):
            return proposal
    continuous = [task for task in inventory.tasks if not _trial_times(inventory.of_task(task))]
    if len(continuous) > 1:
        return _of_two_tasks(inventory, continuous[:2])
    if continuous:
        return _of_groups(inventory, continuous[0])
    return example(
        inventory.tasks[:1], "No label has enough trials. Say which to use in conditions."
    )


def example(tasks: list[str], missing: str = "") -> Proposal:
    conditions = ["- {name: go, where: {trial_type: go}}  # an example"]
    text = _task_text(conditions, (-PAPER_EPOCH, PAPER_EPOCH), _frequencies(Connectivity(), []))
    return Proposal(tasks, text, missing=missing)


def _task_text(
    conditions: Sequence[str], epoch: tuple[float, float], frequencies: Sequence[str]
) -> str:
    fit, listed = Decomposition(), "\n".join(f"  {line}" for line in conditions)
    return f"""\
# Also: naturalistic, coupled, change_points, induced, fourier_ica, envelope_pca.
analyses: [task]

# `where` selects rows of the events by any columns. Each condition gets a model of its own.
conditions:
{listed}

# Seconds around each event, as far as the trials allow. Set these to your task's.
epochs: {{tmin: {epoch[0]:g}, tmax: {epoch[1]:g}}}

# The task paper's frequencies, where the data has them. Its decim: 1 takes four times the disk.
connectivity: {{{", ".join(frequencies)}, decim: 4}}
decomposition: {{max_rank: {fit.max_rank}, repeats: {fit.repeats}, rank: auto, center: false}}
"""


def _of_trials(task: str, runs: list[Held]) -> Proposal | None:
    if not (column := _label_column(runs)):
        return None
    totals = Counter(cell for run in runs for cell in run.events.get(column) if _is_label(cell))
    labels = [label for label, _ in totals.most_common(MOST_LABELS)]
    epoch = _epoch(runs, column, labels[0])
    counts = {label: _count_trials(runs, column, label, epoch) for label in labels}
    is_common = {
        label: np.mean(np.array(list(own.values())) >= FEWEST_TRIALS) >= MOST_SUBJECTS
        for label, own in counts.items()
    }
    if not (used := [label for label in labels if is_common[label]][:MOST_CONDITIONS]):
        return None
    lines, left_out, names = [], {}, _folder_names(labels)
    for label in labels:
        fewest, most = min(counts[label].values()), max(counts[label].values())
        line = f"- {{name: {quoted(names[label])}, where: {{{quoted(column)}: {quoted(label)}}}}}"
        line += f"  # {fewest if fewest == most else f'{fewest} to {most}'} trials a subject"
        lines.append(line if label in used else f"# {line}")
        for subject, count in counts[label].items():
            if label in used and count < FEWEST_TRIALS:
                left_out[subject] = f"has {count} trials of {names[label]}"
    times = _trial_times(runs)
    frequencies = _frequencies(Connectivity(), runs, times[1] - times[0] if times else math.inf)
    return Proposal([task], _task_text(lines, epoch, frequencies), left_out)


def _is_label(cell: str) -> bool:
    return not (is_missing(cell) or is_mark(cell) or may_be_bad(cell) or HOUSEKEEPING.match(cell))


def _label_column(runs: list[Held]) -> str | None:
    """The first column that tells events apart, or else the first that labels them at all."""
    tables = [run.events for run in runs if len(run.events)]
    shared = [
        name for name in (tables[0].columns if tables else ()) if all(name in t for t in tables)
    ]
    usual, constant = [name for name in LABEL_COLUMNS if name in shared], None
    for column in (*usual, *(name for name in shared if name not in (*usual, *NO_LABELS))):
        counts = Counter(cell for table in tables for cell in table[column] if _is_label(cell))
        repeated = [label for label, count in counts.items() if count >= FEWEST_TRIALS]
        is_text = column in usual or all(math.isnan(as_number(label)) for label in repeated)
        if len(repeated) > 1 and is_text and 2 * len(repeated) >= min(len(counts), MOST_LABELS):
            return column
        constant = constant or (column if repeated and column in usual else None)
    return constant


def _folder_names(labels: Sequence[str]) -> dict[str, str]:
    names: dict[str, str] = {}
    for place, label in enumerate(labels):
        name = re.sub(r"[^\w.-]+", "_", label).strip("_.-")[:LONGEST_NAME] or "condition"
        is_taken = name.casefold() in {each.casefold() for each in names.values()}
        names[label] = f"{name}_{place}" if is_taken else name
    return names


def _trial_times(runs: list[Held]) -> tuple[float, float] | None:
    """The seconds that every file of epochs holds, if there are such files."""
    held = [run.header.trial_times for run in runs if run.header and run.header.trial_times]
    return (max(each[0] for each in held), min(each[1] for each in held)) if held else None


def _epoch(runs: list[Held], column: str, label: str) -> tuple[float, float]:
    """The paper's, unless the trials are shorter or follow each other sooner."""
    if times := _trial_times(runs):
        first = max(times[0], min(-PAPER_EPOCH, times[1] - 2 * PAPER_EPOCH))
        last = min(times[1], first + 2 * PAPER_EPOCH)
        return math.ceil(1000 * first) / 1000, math.floor(1000 * last) / 1000
    gaps = [np.diff(np.unique(_onsets(run, column, label))) for run in runs]
    every = np.concatenate(gaps)
    length = np.clip(np.quantile(every, 0.25) if every.size else np.inf, SHORTEST_EPOCH, None)
    if length >= 2 * PAPER_EPOCH:
        return -PAPER_EPOCH, PAPER_EPOCH
    before = round(float(length) / 4, 1)
    return -before, math.floor(10 * (length - before) + 1e-6) / 10


def _onsets(run: Held, column: str, label: str) -> np.ndarray:
    if not len(run.events):
        return np.zeros(0)
    onsets = run.events.numbers("onset")[select(run.events, {column: [label]})]
    return onsets[np.isfinite(onsets)]


def _count_trials(
    runs: list[Held], column: str, label: str, epoch: tuple[float, float]
) -> dict[str, int]:
    """By subject, but for those of whom nothing could be read."""
    counts: dict[str, int] = {}
    for run in runs:
        if run.header and run.header.trial_times:
            count = int(select(run.events, {column: [label]}).sum())
        elif run.header or len(run.events):
            onsets = np.unique(_onsets(run, column, label))
            starts, stops = onsets + epoch[0], onsets + epoch[1]
            seams = np.array(run.header.seams if run.header else [])[:, None]
            is_cut = ((starts < seams) & (seams <= stops)).any(axis=0)
            count = int(np.sum((starts >= 0) & ~(stops >= run.seconds) & ~is_cut))
        else:
            continue
        counts[run.recording.subject] = counts.get(run.recording.subject, 0) + count
    return counts


def _band(runs: list[Held], low: float, high: float) -> tuple[int, int]:
    """Whole frequencies from `low` to `high`, as far as every recording holds them."""
    high = math.floor(min([high, *(run.band[1] for run in runs)]))
    return min(math.ceil(max([low, *(run.band[0] for run in runs)])), high), high


def _frequencies(paper: Morlet, runs: list[Held], seconds: float = math.inf) -> list[str]:
    """The paper's own frequencies and cycles, as far as their wavelets fit into `seconds`."""
    low, high = _band(runs, paper.fmin, paper.fmax)
    cycles = np.minimum(paper.n_cycles, 0.6 * seconds * high)  # so that at least the top one fits
    fits = 5 * cycles / (np.pi * paper.freqs) <= 0.98 * seconds  # a wavelet lasts 10σ
    chosen = np.flatnonzero(fits & (paper.freqs >= low) & (paper.freqs <= high))
    chosen = chosen if len(chosen) else np.abs(paper.freqs - high).argmin(keepdims=True)
    first, last = chosen[[0, -1]]
    return [
        f"fmin: {paper.freqs[first]:g}",
        f"fmax: {paper.freqs[last]:g}",
        f"n_freqs: {last - first + 1}",
        f"cycles: [{cycles[first]:.3g}, {cycles[last]:.3g}]",
    ]


def _of_two_tasks(inventory: Inventory, tasks: list[str]) -> Proposal:
    runs = [run for task in tasks for run in inventory.of_task(task)]
    left_out = {
        subject: f"has no recording of {task}"
        for task in tasks
        for subject in {run.recording.subject for run in runs}
        if subject not in {run.recording.subject for run in inventory.of_task(task)}
    }
    paper, names = EnvelopePca(), _folder_names(tasks)
    low, high = _band(runs, paper.fmin, paper.fmax)
    # Cleaning takes a few more dimensions.
    has_rank = all(run.header and run.header.rank >= N_DESIKAN + 12 for run in runs)
    listed = "\n".join(
        f"  - {{name: {quoted(names[t])}, where: {{task: {quoted(t)}}}}}" for t in tasks
    )
    text = f"""\
# No events were found, so this compares the amplitude networks of two tasks.
analyses: [envelope_pca]
conditions:
{listed}

# A narrower band, such as 8 to 13 Hz, gives networks that are easier to read.
envelope_pca: {{fmin: {low}, fmax: {high}, leakage: {"symmetric" if has_rank else "pairwise"}}}
"""
    return Proposal(tasks, text, left_out)


def _of_groups(inventory: Inventory, task: str) -> Proposal:
    runs = inventory.of_task(task)
    by_subject: dict[str, list[Held]] = {}
    for run in runs:
        by_subject.setdefault(run.recording.subject, []).append(run)
    usual = Counter(map(len, by_subject.values())).most_common(1)[0][0]
    left_out = {
        s: f"has {len(own)} runs, not {usual}" for s, own in by_subject.items() if len(own) != usual
    }
    column = _group_column(inventory, [each for each in by_subject if each not in left_out])
    lengths = [run.seconds for run in runs if run.seconds > 0]
    span = f"\n  span: {{duration: {math.floor(min(lengths) - 0.01)}}}" if lengths else ""
    frequencies = "\n  ".join(_frequencies(Coupled(), runs, min(lengths, default=math.inf)))
    text = f"""\
# No events were found, so this compares two groups. The other analyses of continuous data need a
# stimulus (naturalistic, fourier_ica) or two conditions (envelope_pca).
analyses: [coupled]
coupled:
  group: {quoted(column or "group")}  # a column of participants.tsv{span}
  {frequencies}
"""
    missing = "There are no events, and no column of participants.tsv makes two groups. Add one."
    return Proposal([task], text, left_out, "" if column else missing)


def _group_column(inventory: Inventory, subjects: list[str]) -> str | None:
    """The first that makes two groups. Sex and handedness are seldom what a study is about."""
    path = inventory.root / "participants.tsv"
    columns = read_table(path, ["participant_id"]).columns if path.exists() else {}
    for column in sorted(
        columns, key=lambda name: (name != "group", name[:3] in ("sex", "gen", "han"))
    ):
        try:
            read_groups(path, column, subjects)
        except InputError:  # it makes no two groups, which is all that was asked
            continue
        return column
    return None
