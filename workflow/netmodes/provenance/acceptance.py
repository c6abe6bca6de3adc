"""Accept outputs as current although something has changed, which is what ``--touch`` asks.

The record then matches the present settings and code. It also keeps what the output was really
made from, and ``provenance.json`` lists that.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from netmodes.provenance.differences import HARMLESS, Difference
from netmodes.provenance.ledger import Ledger, Record
from netmodes.provenance.versions import FORMAT_VERSION

#: In a record, the mark that ``--cleanup-metadata`` leaves: only changed contents rerun its job.
UNTRACKED = "is_untracked"
#: The parts of a record that later runs compare.
COMPARED = ("recipe", "inputs", "environments", "contents")


def accept(
    ledger: Ledger,
    params: Mapping[str, Any],
    inputs: Sequence[str],
    outputs: Sequence[str],
    about: Mapping[str, Any],
) -> dict[str, list[Difference]]:
    """Make the records of a job's `outputs` current, and return how those that were not differed.

    `about` has the job's ``rule`` and ``subject``, for an output that has no record yet.
    """
    now = datetime.now(UTC).isoformat(timespec="milliseconds")
    unknown = {"made": now, "versions": {}, "versions_behind": {}, "warnings": []}
    about = {"format_version": FORMAT_VERSION, **about, **unknown}
    accepted = {}
    for output, differences in ledger.differences(params, inputs, outputs).items():
        if not differences:
            continue
        name = ledger.name_of(output)
        old = ledger.read(name)
        (current,) = ledger.describe(params, inputs, [output], about).values()
        fields = {key: current[key] for key in COMPARED} if old else current
        if old and not Path(output).exists():  # a deleted intermediate file may be restored
            fields["contents"] = old["contents"]
        # The file is the same as before, so whatever was made from it stays current.
        fields["identity"] = ledger.identities([output])[name]
        earlier = old.get("accepted", {}) if old else {}
        texts = [each.text for each in differences]
        mismatches = [each.text for each in differences if each.kind not in HARMLESS]
        fields["accepted"] = {
            "on": now,
            "despite": list(dict.fromkeys(earlier.get("despite", []) + texts)),
            "mismatches": list(dict.fromkeys(earlier.get("mismatches", []) + mismatches)),
            "code": code_that_made(old) if old else "unknown",
        }
        ledger.amend(name, fields | {UNTRACKED: False})
        accepted[name] = differences
    return accepted


def accepted_mismatches(history: Iterable[Record]) -> list[str]:
    """Return the changes of settings or files despite which any of these outputs was accepted."""
    accepted = (record.get("accepted", {}) for record in history)
    return list(dict.fromkeys(text for each in accepted for text in each.get("mismatches", ())))


def code_that_made(record: Record) -> str:
    """Return the digest of the code that really wrote an output."""
    return (record.get("accepted") or record["recipe"])["code"]


def untrack(ledger: Ledger, outputs: Sequence[str]) -> None:
    """Keep changes of the settings or the code from rerunning these outputs' jobs."""
    for name in map(ledger.name_of, outputs):
        if ledger.read(name):
            ledger.amend(name, {UNTRACKED: True})
