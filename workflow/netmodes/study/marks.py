"""Marks that are no events: bad spans, and seams, where a recording was cut or paused."""

import logging
import re
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np

from netmodes.errors import InputError, listing
from netmodes.study.tables import Table

log = logging.getLogger(__name__)

#: (onset, duration, reason), in seconds from the first sample.
Span = tuple[float, float, str]
#: The reason that is given for a seam, and the label under which the readers mark one.
SEAM, SEAM_LABEL = "a seam", "EDGE seam"
#: The reason that is given for the data around a magnetometer's jump.
JUMP = "a jump"
LABEL_COLUMNS = ("trial_type", "value", "type", "event_type")

BAD_LABEL = re.compile(r"BAD($|[\W_])")
#: In lower case, "bad" and "bad_news" are also names of conditions. These are not.
_ARTEFACT = re.compile(
    r"bad[\W_]*(\d|acq|amplitude|arte?i?fact|blink|break|cardiac|chan|chew|cough|data|dist|drift|"
    r"ecg|edge|electrode|emg|eog|epoch|eye|flat|gap|head|heart|interval|jaw|jump|line|manual|"
    r"motion|mov|mus|nan|nois|other|pause|peak|period|pop|rotat|sacc|seg|signal|span|spike|squid|"
    r"swallow|sweat|talk|time|trial|user|veloc|window)",
    re.IGNORECASE,
)
#: MNE's, EEGLAB's, ERPLAB's and BrainVision's words for a cut, a pause or a reset of the offsets.
_SEAM = re.compile(
    r"EDGE\b.*|(?i:(bad |edge )?boundary|discontinuity|new segment(/.*)?|dc correction(/.*)?|"
    r"bad_acq_skip)|-99(\.0)?"
)


def _bare(label: str) -> str:
    """BrainVision files carry other software's marks as comments."""
    return label.strip().removeprefix("Comment/")


def is_seam(label: str) -> bool:
    """Whether a label says that the recording was cut or paused there."""
    return bool(_SEAM.fullmatch(_bare(label)))


def mark_seams(raw: Any, seconds: Iterable[float]) -> None:
    """Annotate the times, from the first sample, at which a recording was cut or paused."""
    for time in seconds:
        raw.annotations.append(raw.first_time + time, 0, SEAM_LABEL)


def is_bad(label: str) -> bool:
    """Whether a label can only mean bad data."""
    return bool(BAD_LABEL.match(_bare(label)) or _ARTEFACT.match(_bare(label)))


def may_be_bad(label: str) -> bool:
    """MNE's rule: anything that starts with "bad", in any case."""
    return _bare(label).casefold().startswith("bad")


def is_mark(label: str) -> bool:
    """Whether a label is of a seam or of bad data, and so of no event."""
    return is_seam(label) or is_bad(label)


def row_labels(events: Table) -> list[str]:
    """For each row, the label that says whether it is a mark."""
    labels = list(events.get("trial_type"))
    for column in LABEL_COLUMNS[1:]:
        for row, cell in enumerate(events.get(column)):
            if is_mark(cell) and not is_mark(labels[row]):
                is_code = cell.startswith("-99") and labels[row] != "n/a"  # often "no response"
                if not is_code:
                    labels[row] = cell
    return labels


def listed_marks(events: Table) -> list[Span]:
    """The rows of an events table that are marks."""
    labels = row_labels(events)
    rows = [row for row, label in enumerate(labels) if is_mark(label)]
    if not rows or "onset" not in events:
        return []
    onsets = events.numbers("onset")
    durations = events.numbers("duration") if "duration" in events else np.zeros(len(events))
    if lines := [events.lines[row] for row in rows if np.isnan(onsets[row])]:
        raise InputError(f"{events.source}, line {lines[0]}: a BAD span has no onset. Give it one.")
    return [(onsets[row], np.nan_to_num(durations[row]), labels[row]) for row in rows]


def bad_spans(events: Table) -> list[Span]:
    """(onset, duration, label) of the rows that mark bad data."""
    return [span for span in listed_marks(events) if _covers_bad_data(span)]


def _covers_bad_data(span: Span) -> bool:
    """An EEGLAB boundary's duration is that of what was removed. A skip's is that of its zeros."""
    _, duration, label = span
    return not is_seam(label) or (duration > 0 and "skip" in label.casefold())


def sort_marks(
    own: Iterable[Span], events: Table, is_listed: bool, ordinary: Collection[str] = ()
) -> tuple[list[Span], list[float]]:
    """Bad spans and seams, from a file's `own` annotations and its events.

    `is_listed` says that the events come from ``events.tsv``. The `ordinary` labels are no marks.
    """
    own, labels = list(own), set(events.get("trial_type")) - set(ordinary)
    doubtful = {each for each in labels if may_be_bad(each) and not is_mark(each)}
    if not is_listed:  # MNE would drop what they cover, unless they are plainly one of a pair
        lower = {each.casefold() for each in labels}
        doubtful = {each for each in doubtful if each.casefold().replace("bad", "good", 1) in lower}
    if doubtful:
        log.warning(
            "%s: %s are taken as events. If they mark bad data, start them with BAD_.",
            events.source,
            listing(sorted(doubtful)),
        )
    marks = [
        (onset, duration, label)
        for onset, duration, label in own
        if is_seam(label) or (may_be_bad(label) and label.strip() not in doubtful)
    ]
    marks = [mark for mark in marks + listed_marks(events) if mark[2] not in ordinary]
    bad = {
        (round(float(onset), 5), round(float(duration), 5), _bare(label))
        for onset, duration, label in filter(_covers_bad_data, marks)
    }
    return sorted(bad), sorted(set(_seam_times(marks)))


def _seam_times(marks: Iterable[Span]) -> Iterator[float]:
    for span in marks:
        onset, duration, label = span
        if is_seam(label):
            yield float(onset)
            if _covers_bad_data(span):
                yield float(onset + duration)
