"""The rows of ``sessions.tsv``, ``scans.tsv`` and other tables that are about a recording."""

import logging
import re
from pathlib import Path, PurePosixPath

from netmodes.errors import InputError
from netmodes.study.dictionaries import Entry, dictionaries_of, read_dictionary
from netmodes.study.recording import Recording, entities_of, same_label
from netmodes.study.tables import Table, is_missing, read_table

log = logging.getLogger(__name__)

#: By their roles among a recording's sidecars: the column that says what each row is about.
TABLES = {"sessions": "session_id", "scans": "filename"}
_OF_DERIVATIVES = ("processing", "desc", "split")


def bare_label(cell: str, prefix: str) -> str:
    """Return a cell such as ``sub-01`` or ``SES-pre`` without its `prefix`."""
    return re.sub(rf"^{prefix}-", "", cell, flags=re.IGNORECASE)


def read_if_usable(path: Path, required: str) -> Table | None:
    """Read a table that a study can do without, so that a broken one is only a warning."""
    try:
        return read_table(path, [required])
    except InputError as error:
        log.warning("%s Until then it is not used.", error)
        return None


def is_about(table: Table, row: int, recording: Recording) -> bool:
    """Whether a subject's row holds for this recording of theirs, by its session and its file."""
    session = recording.entities.get("session")
    if session and "session_id" in table:
        listed = bare_label(table["session_id"][row], "ses")
        if not is_missing(listed) and not same_label(listed.casefold(), session.casefold()):
            return False
    if not (table.source.endswith("scans.tsv") and "filename" in table):
        return True
    name = PurePosixPath(table["filename"][row].replace("\\", "/")).name
    theirs = entities_of(name)
    kinds = "[me]eg" if recording.datatype == "parcels" else recording.datatype
    return bool(re.search(rf"_({kinds}|epo|raw|parcels)\b", name)) and all(
        same_label(theirs.get(key, ""), recording.entities.get(key, ""))
        for key in {*theirs, *recording.entities}.difference(_OF_DERIVATIVES)
    )


def run_columns(recording: Recording) -> dict[str, str]:
    """Return what the tables of sessions and of scans say of a recording. The latter overrules."""
    said: dict[str, str] = {}
    for role, key in TABLES.items():
        path = recording.sidecars.get(role)
        if not (path and (table := read_if_usable(path, key))):
            continue
        rows = [
            row
            for row, cell in enumerate(table.get("participant_id"))
            if (is_missing(cell) or same_label(bare_label(cell, "sub"), recording.subject))
            and not is_missing(table[key][row])
            and is_about(table, row, recording)
        ]
        for column in (name for name in table.columns if name not in (key, "participant_id")):
            cells = sorted(
                {table[column][row] for row in rows if not is_missing(table[column][row])}
            )
            if len(cells) > 1 and column != "acq_time":  # the parts of a split file differ in that
                log.warning(
                    "%s gives %s several values of %s, so none is used. Keep one row.",
                    *(path, recording.name, column),
                )
                cells = []
            said[column] = cells[0] if cells else said.get(column, "n/a")
    return said


def run_dictionary(recording: Recording) -> dict[str, Entry]:
    """Return what is said of the columns of `run_columns`."""
    tables = [recording.sidecars[role] for role in TABLES if role in recording.sidecars]
    return read_dictionary(path for table in tables for path in dictionaries_of(table))
