"""Hold a run to its plan: each result must be made from the study and the code as planned.

Files can be edited while a run lasts, and a cluster job makes its own plan when it starts. So each
job's record is compared with the plan when the job ends, and the whole study when the run ends.
"""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from netmodes.errors import InputError, listing
from netmodes.notes import collect_warnings
from netmodes.orchestration.plan import Plan
from netmodes.provenance.changes import changed_during_run
from netmodes.provenance.code import edited_code
from netmodes.provenance.fingerprints import files_in
from netmodes.provenance.freshness import Freshness
from netmodes.provenance.ledger import Ledger, study_files
from netmodes.provenance.lock import LOCK
from netmodes.study.catalog import find_recordings


class JobRequest(NamedTuple):
    """What one job is asked to do."""

    params: Mapping[str, Any]
    inputs: Sequence[str]
    outputs: Sequence[str]
    subject: str | None


class Supervisor:
    """It follows the jobs of one run of a `plan`."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.survey = plan, plan.survey
        self._before = Ledger(plan.paths.root)
        #: For each output, why it was out of date before the run, or None.
        self._reasons: dict[str, str | None] = {}
        #: The planned checksums of the study's files, and the outputs that rest on each.
        self._checksums: dict[str, str] = {}
        self._readers: dict[str, list[str]] = {}
        self._listings: dict[str, set[Path]] = {}

    def judge(self, task: JobRequest) -> str | None:
        """Return why a job must run again, or None if its outputs stand."""
        reason = self._before.why_stale(task.params, task.inputs, task.outputs)
        names = [self._before.name_of(output) for output in task.outputs]
        self._reasons |= dict.fromkeys(names, reason)
        for path, checksum in study_files(task.params).items():
            self._checksums.setdefault(path, checksum)
            self._readers.setdefault(path, []).extend(names)
        return reason

    def was_current(self, outputs: Iterable[str]) -> bool:
        """Return whether none of these outputs was out of date before the run."""
        return not any(self._reasons.get(self._before.name_of(output)) for output in outputs)

    def begin(self, tasks: Iterable[JobRequest]) -> None:
        """Before these jobs run, note in the results what is out of date."""
        for subject in set(filter(None, map(self._reader_of, tasks))):
            self._listings[subject] = self._listing(subject)
        self._note(self._reasons)

    def check_study(self, task: JobRequest) -> None:
        """Refuse a job that has ended if its recordings or its code are not the planned ones."""
        used = study_files(task.params)
        changed = self._changed(used)
        changed += [path for path in used if used[path] != self._checksums.get(path)]
        if (subject := self._reader_of(task)) in self._listings:
            changed += map(str, self._listing(subject) ^ self._listings[subject])
        changed += map(str, edited_code(task.params["record"]["code"]))
        if changed:
            raise InputError(changed_during_run(changed))

    def check_records(self, task: JobRequest, sources: Iterable[JobRequest]) -> None:
        """Refuse a job that has ended unless it and the `sources` of its inputs are as planned."""
        ledger = Ledger(self.plan.paths.root)
        for each, inputs in [(task, task.inputs), *((source, None) for source in sources)]:
            if reason := ledger.why_stale(each.params, inputs, each.outputs):
                raise InputError(
                    f"{listing(each.outputs)} is not what this run planned: {reason}. Either its "
                    "job was killed, or something else wrote to the results. Run again."
                )

    def end(self, has_run: bool) -> None:
        """Say what in the results is not current. Fail if the study has changed meanwhile."""
        changed = self._changed(self._checksums) if has_run else []
        reasons = {name: f"{path} has changed" for path in changed for name in self._readers[path]}
        if why := self._note(reasons):
            self.plan.watcher.warn(
                f"{self.plan.paths.report} is out of date ({why}). To renew it, run netmodes to "
                "its end, without targets, --until or --touch."
            )
        if left_over := Freshness(Ledger(self.plan.paths.root)).left_over():
            self.plan.watcher.warn(
                f"{self.plan.paths.root} still holds {listing(left_over)}, which this config does "
                "not have. The report and netmodes.load leave them out, and you may delete them."
            )
        if changed and sys.exception() is None:  # else the run has failed already
            raise InputError(changed_during_run(changed))

    def _note(self, reasons: Mapping[str, str | None]) -> str | None:
        """Store the `reasons`, and return why the report is out of date, if it is."""
        ledger = Ledger(self.plan.paths.root)
        if all(path.name == LOCK for path in ledger.results.glob("*")):
            return None
        freshness = Freshness(ledger)
        freshness.note_run(self.plan.analyses.models, self.plan.subjects, reasons)
        return freshness.mark_report(ledger.name_of(self.plan.paths.report))

    def _changed(self, paths: Iterable[str]) -> list[str]:
        now = self.survey.memory.checksums(map(Path, paths))
        return [path for path, checksum in now.items() if checksum != self._checksums.get(path)]

    def _reader_of(self, task: JobRequest) -> str | None:
        """Return the job's subject, if the job reads files of the study."""
        is_recorded = not self.survey.settings.simulation
        return task.subject if is_recorded and task.params.get("files") else None

    def _listing(self, subject: str) -> set[Path]:
        """Return the files that a job would find now, since jobs look for themselves."""
        with collect_warnings():  # the plan has given them
            recordings = find_recordings(self.survey.study, subject)
            return set(files_in(path for each in recordings for path in self.survey.files_of(each)))
