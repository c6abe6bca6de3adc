"""Hold a run to its plan: each result must be made from the study and the code as planned.

Files can be edited while a run lasts, and a cluster job makes its own plan when it starts. So each
job's record is compared with the plan when the job ends, and the whole study when the run ends.
"""

import sys
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from netmodes.errors import InputError, listing
from netmodes.notes import collect_warnings
from netmodes.orchestration.plan import Plan
from netmodes.provenance.acceptance import UNTRACKED, accept, accepted_mismatches
from netmodes.provenance.changes import changed_during_run
from netmodes.provenance.code import edited_code
from netmodes.provenance.differences import HARMLESS, Difference, Kind, in_words
from netmodes.provenance.fingerprints import files_in
from netmodes.provenance.freshness import Freshness
from netmodes.provenance.ledger import Ledger, study_files
from netmodes.provenance.lock import LOCK
from netmodes.study.catalog import find_recordings

#: Any of these may be why an output without a valid record differs from what its job would write.
UNKNOWN_CAUSES = {Kind.PARAMS, Kind.INPUT, Kind.CODE}


class JobRequest(NamedTuple):
    """What one job is asked to do."""

    params: Mapping[str, Any]
    inputs: Sequence[str]
    outputs: Sequence[str]
    rule: str
    subject: str | None


class Supervisor:
    """Follows the jobs of one run of a `plan`."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.survey = plan, plan.survey
        self._before = Ledger(plan.paths.root)
        #: For each output, how it differed from the plan before the run.
        self._differences: dict[str, list[Difference]] = {}
        #: For each output, why it was out of date before the run, or None.
        self._reasons: dict[str, str | None] = {}
        #: The outputs that differ only in ways that the user has chosen not to rerun for.
        self._kept: set[str] = set()
        #: The outputs that ``--touch`` has reached, and those of them that differed.
        self._touched: list[str] = []
        self._accepted: dict[str, list[Difference]] = {}
        #: The planned checksums of the study's files, and the outputs that rest on each.
        self._checksums: dict[str, str] = {}
        self._readers: dict[str, list[str]] = {}
        self._listings: dict[str, set[Path]] = {}

    def judge(self, job: JobRequest, triggers: Set[str], is_touching: bool) -> list[Difference]:
        """Return the differences for which a job must run again, given the rerun `triggers`."""
        found = self._before.differences(job.params, job.inputs, job.outputs)
        every = [each for own in found.values() for each in own]
        names = [self._before.name_of(output) for output in job.outputs]
        self._differences |= zip(names, found.values(), strict=True)
        if not is_touching and all((self._before.read(n) or {}).get(UNTRACKED) for n in names):
            triggers = set()
        decisive = [each for each in every if _is_trigger(each.kind, triggers)]
        if every and not decisive:
            self._kept.update(names)
        reason = in_words(decisive or (each for each in every if each.kind not in HARMLESS))
        self._reasons |= dict.fromkeys(names, reason)
        for path, checksum in study_files(job.params).items():
            self._checksums.setdefault(path, checksum)
            self._readers.setdefault(path, []).extend(names)
        return decisive

    def differed(self, output: str, kind: str | None = None) -> bool:
        """Return whether an output differed from the plan before the run, in one `kind` or any."""
        found = self._differences.get(self._before.name_of(output), ())
        return any(kind in (None, each.kind) for each in found)

    def accept(self, job: JobRequest) -> None:
        """Put on record that a job's outputs are current as they are."""
        ledger, about = Ledger(self.plan.paths.root), {"rule": job.rule, "subject": job.subject}
        self._accepted |= accept(ledger, job.params, job.inputs, job.outputs, about)
        self._touched += map(ledger.name_of, job.outputs)

    def begin(self, jobs: Sequence[JobRequest]) -> None:
        """Before these jobs run, note in the results what is out of date."""
        self._kept -= {self._before.name_of(output) for job in jobs for output in job.outputs}
        for subject in set(filter(None, map(self._reader_of, jobs))):
            self._listings[subject] = self._listing(subject)
        self._note(self._reasons)

    def check_study(self, job: JobRequest) -> None:
        """Refuse a job that has ended if its recordings or its code are not the planned ones."""
        used = study_files(job.params)
        changed = self._changed(used)
        changed += [path for path in used if used[path] != self._checksums.get(path)]
        if (subject := self._reader_of(job)) in self._listings:
            changed += map(str, self._listing(subject) ^ self._listings[subject])
        changed += map(str, edited_code(job.params["record"]["code"]))
        if changed:
            raise InputError(changed_during_run(changed))

    def check_records(self, job: JobRequest, sources: Iterable[JobRequest]) -> None:
        """Refuse a job that has ended unless it and the `sources` of its inputs are as planned."""
        ledger = Ledger(self.plan.paths.root)
        for each, inputs in [(job, job.inputs), *((source, None) for source in sources)]:
            found = ledger.differences(each.params, inputs, each.outputs).values()
            if reason := in_words(chain.from_iterable(found)):
                raise InputError(
                    f"{listing(each.outputs)} is not what this run planned: {reason}. Either its "
                    "job was killed, or something else wrote to the results. Run again."
                )

    def end(self, has_run: bool) -> None:
        """Say what in the results is not current. Fail if the study has changed meanwhile."""
        changed = self._changed(self._checksums) if has_run else []
        reasons = {name: f"{path} has changed" for path in changed for name in self._readers[path]}
        self._warn_of_unrenewed()
        if why := self._note(dict.fromkeys(self._touched) | reasons):
            self.plan.watcher.warn(
                f"{self.plan.paths.report} is out of date ({why}). To renew it, run netmodes to "
                "its end, without targets, --until or --rerun-triggers."
            )
        ledger = Ledger(self.plan.paths.root)
        if despite := accepted_mismatches(ledger.history([ledger.name_of(self.plan.paths.report)])):
            self.plan.watcher.warn(
                f"{self.plan.paths.report} rests on results that were out of date when --touch "
                f"accepted them ({listing(despite, 4)}). --forceall makes them again."
            )
        if left_over := Freshness(ledger).left_over():
            self.plan.watcher.warn(
                f"{self.plan.paths.root} still holds {listing(left_over)}, which this config does "
                "not have. The report and netmodes.load leave them out, and you may delete them."
            )
        if changed and sys.exception() is None:  # else the run has failed already
            raise InputError(changed_during_run(changed))

    def _warn_of_unrenewed(self) -> None:
        """Name the outputs that were accepted or kept, although something has changed."""
        kept = {name: self._differences[name] for name in sorted(self._kept)}
        for outputs, what_happened in [
            (self._accepted, "were accepted as up to date, as their records now say"),
            (kept, "were kept; --touch accepts them, and ends this warning"),
        ]:
            if outputs:
                why = in_words(chain.from_iterable(outputs.values()))
                self.plan.watcher.warn(
                    f"These results differ from what a new run would use ({why}), but "
                    f"{what_happened}: {listing(list(outputs), 4)}."
                )

    def _note(self, reasons: Mapping[str, str | None]) -> str | None:
        """Store the `reasons`, and return why the report is out of date, if it is."""
        ledger = Ledger(self.plan.paths.root)
        if all(path.name == LOCK for path in ledger.results.glob("*")):
            return None
        freshness = Freshness(ledger)
        freshness.note_run(self.plan.analyses.models, self.plan.subjects, reasons)
        freshness.mark_report(ledger.name_of(self.plan.paths.preview_page))
        return freshness.mark_report(ledger.name_of(self.plan.paths.report))

    def _changed(self, paths: Iterable[str]) -> list[str]:
        now = self.survey.memory.checksums(map(Path, paths))
        return [path for path, checksum in now.items() if checksum != self._checksums.get(path)]

    def _reader_of(self, job: JobRequest) -> str | None:
        """Return the job's subject, if the job reads files of the study."""
        is_recorded = not self.survey.settings.simulation
        return job.subject if is_recorded and job.params.get("files") else None

    def _listing(self, subject: str) -> set[Path]:
        """Return the files that a job would find now, since jobs look for themselves."""
        with collect_warnings():  # the plan has given them
            recordings = find_recordings(self.survey.study, subject)
            return set(files_in(path for each in recordings for path in self.survey.files_of(each)))


def _is_trigger(kind: Kind, triggers: Set[str]) -> bool:
    """Return whether this kind of difference reruns a job. As in Snakemake, contents always do."""
    if kind in (Kind.EDITED, Kind.UNRECORDED):
        return not UNKNOWN_CAUSES.isdisjoint(triggers)
    return kind == Kind.CONTENTS or kind in triggers
