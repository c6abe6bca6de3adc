"""The conditions and the epoch that ``netmodes init`` proposes, from the events."""

import math
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from netmodes import analyses as registry
from netmodes.analyses.task.settings import Connectivity
from netmodes.config.stages import Decomposition
from netmodes.drafting.inventory import Held, Inventory
from netmodes.drafting.proposals import (
    Proposal,
    folder_names,
    frequencies,
    quoted,
    trial_times,
)
from netmodes.study.events import ENTITIES, select
from netmodes.study.marks import is_mark, may_be_bad
from netmodes.study.tables import as_number, is_missing

LABEL_COLUMNS = ("trial_type", "stim_type", "event_type", "limb", "load", "value")
NO_LABELS = ("onset", "duration", "sample", "hed", "stim_file", "trial", "has_seam", *ENTITIES)
#: What recorders log about themselves.
HOUSEKEEPING = re.compile(
    r"(?i)(comment/|syncstatus/|time 0/)|.*impedance.*|(start|end|stop|begin)([ _-]?(of)?[ _-]?"
    r"(rec\w*|exp\w*|run|block|task))?$|(rec\w*|exp\w*|run|block)[ _-]?(start|end|stop)s?$|unknown$"
)
MOST_CONDITIONS, MOST_LABELS, FEWEST_TRIALS = 8, 40, 5
#: Seconds on either side of the event in the task paper, and the shortest epoch worth testing.
PAPER_EPOCH, SHORTEST_EPOCH = 1.2, 0.6
#: An event that lasts more seconds than this is a block, and its epoch covers only its onset.
LONGEST_TRIAL = 10
#: An epoch of more seconds than this keeps half as many times in each second, to save disk.
LONG_EPOCH = 3
#: A condition is proposed if this share of the subjects have enough of its trials.
MOST_SUBJECTS = 0.8


def propose_trials(inventory: Inventory) -> Proposal | None:
    """For the first task with events that make enough trials."""
    for task in inventory.tasks:
        if proposal := _of_trials(task, inventory.of_task(task)):
            return proposal
    return None


def example(tasks: list[str], missing: str = "") -> Proposal:
    """With a made-up condition, for the user to fill in."""
    conditions = ["- {name: go, where: {trial_type: go}}  # an example"]
    text = _task_text(conditions, (-PAPER_EPOCH, PAPER_EPOCH), frequencies(Connectivity(), []))
    return Proposal(tasks, text, missing=missing)


def _task_text(conditions: Sequence[str], epoch: tuple[float, float], band: Sequence[str]) -> str:
    fit, listed = Decomposition(), "\n".join(f"  {line}" for line in conditions)
    decim = 8 if epoch[1] - epoch[0] > LONG_EPOCH else 4
    return f"""\
# Also: {", ".join(name for name in registry.NAMES if name != "task")}.
analyses: [task]

# `where` selects rows of the events by any columns. Each condition gets a model of its own.
conditions:
{listed}

# Seconds around each event, as far as the trials allow. Set these to your task's.
epochs: {{tmin: {epoch[0]:g}, tmax: {epoch[1]:g}}}

# The task paper's frequencies, where the data has them. Its decim: 1 takes {decim} times the disk.
connectivity: {{{", ".join(band)}, decim: {decim}}}

# CP of the change that the subjects share; `false` skips it. The paper's model takes far longer:
# {{tensor: concatenated, max_rank: {fit.max_rank}, repeats: {fit.repeats}}}.
decomposition: {{tensor: group, max_rank: 10, repeats: 5, rank: auto}}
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
    lines, left_out, names = [], {}, folder_names(labels)
    for label in labels:
        fewest, most = min(counts[label].values()), max(counts[label].values())
        line = f"- {{name: {quoted(names[label])}, where: {{{quoted(column)}: {quoted(label)}}}}}"
        line += f"  # {fewest if fewest == most else f'{fewest} to {most}'} trials a subject"
        lines.append(line if label in used else f"# {line}")
        for subject, count in counts[label].items():
            if label in used and count < FEWEST_TRIALS:
                left_out[subject] = f"has {count} trials of {names[label]}"
    times = trial_times(runs)
    band = frequencies(Connectivity(), runs, times[1] - times[0] if times else math.inf)
    return Proposal([task], _task_text(lines, epoch, band), left_out)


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


def _epoch(runs: list[Held], column: str, label: str) -> tuple[float, float]:
    """Return the paper's baseline and the whole trial, as far as the next trial allows."""
    if times := trial_times(runs):
        first = max(times[0], min(-PAPER_EPOCH, times[1] - 2 * PAPER_EPOCH))
        last = min(times[1], max(first, 0) + LONGEST_TRIAL)
        return math.ceil(1000 * first) / 1000, math.floor(1000 * last) / 1000
    gaps = np.concatenate([np.diff(np.unique(_onsets(run, column, label))) for run in runs])
    room = max(float(np.quantile(gaps, 0.25)), SHORTEST_EPOCH) if gaps.size else math.inf
    duration = _duration(runs, column)
    wanted = duration if PAPER_EPOCH < duration <= LONGEST_TRIAL else PAPER_EPOCH
    if room >= PAPER_EPOCH + wanted:
        before, after = PAPER_EPOCH, wanted
    else:
        before = min(round(room / 4, 1), PAPER_EPOCH)
        after = room - before
    return -before, math.floor(10 * after + 1e-6) / 10


def _duration(runs: list[Held], column: str) -> float:
    """Return the median seconds for which the labelled events last, or 0 if none says."""
    durations = [
        as_number(duration)
        for run in runs
        for label, duration in zip(run.events.get(column), run.events.get("duration"), strict=True)
        if _is_label(label)
    ]
    known = [each for each in durations if each > 0]
    return float(np.median(known)) if known else 0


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
