"""What ``netmodes check`` prints."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from netmodes.config.settings import TRIAL_ANALYSES, Settings
from netmodes.errors import InputError, listing
from netmodes.notes import collect_warnings
from netmodes.planning.checks import check
from netmodes.planning.findings import by_cause
from netmodes.planning.fingerprints import Memory
from netmodes.planning.resources import Needs
from netmodes.planning.span_checks import CONTINUOUS
from netmodes.planning.survey import Survey
from netmodes.study.participants import read_groups
from netmodes.study.trials import KEPT, count_kept


def summarise(settings: Settings, verbose: bool = False) -> tuple[str, bool]:
    """The text, and whether the study is ready to run. Nothing is written."""
    with collect_warnings() as warnings:
        survey = Survey(settings, Memory(None))
    findings = check(survey)
    study = survey.study
    lines = [
        (
            f"Study: {'simulated' if settings.simulation else study.root} ({study.layout}), task "
            f"{', '.join(study.task) or 'n/a'}, {len(survey.subjects)} subjects"
        ),
        f"Analyses: {', '.join(settings.analyses)}",
    ]
    if findings.readable:
        lines += _indented(_overview(survey, findings.readable))
    for subject in findings.readable if verbose else ():
        lines += ["", f"sub-{subject}", *_indented(_describe(survey, subject))]
    problems = findings.unreadable + findings.problems
    if not problems:
        needs = Needs(survey)
        memory = max(job.requested()["mem_mb"] for job in needs.every_job())
        lines += [
            "",
            (
                f"Needs about {needs.disk_bytes() / 1e9:.1f} GB of disk, and {memory / 1e3:.1f} "
                "GB of memory for the largest job."
            ),
        ]
    lines += [
        f"Warning: {text}" for text in by_cause(warnings + findings.warnings, findings.affected)
    ]
    lines += ["", findings.problem_text() if problems else "No problems found."]
    return "\n".join(lines), not problems


def _indented(lines: Iterable[str]) -> Iterator[str]:
    try:
        yield from (f"  {line}" for line in lines)
    except InputError:  # the checks met it too
        yield "  (see the problems below)"


def _range(numbers: Iterable[float]) -> str:
    ordered = sorted(numbers)
    return f"{ordered[0]:g}" + (f" to {ordered[-1]:g}" if ordered[-1] > ordered[0] else "")


def _tally(values: Iterable[object], noun: str) -> str:
    """Each value, with how often it occurs if there are several."""
    counts = Counter(map(str, values))
    return listing(
        (f"{v} ({n} {noun})" if len(counts) > 1 else v for v, n in counts.most_common()), 6
    )


def _overview(survey: Survey, subjects: list[str]) -> Iterator[str]:
    headers = [header for subject in subjects for header in survey.headers(subject)]
    yield (
        f"runs: {_range(len(survey.headers(each)) for each in subjects)} a subject, of "
        f"{_range(round(each.seconds) for each in headers)} s at "
        f"{_range(each.sfreq for each in headers)} Hz, with "
        f"{_range(len(each.channels) for each in headers)} channels"
    )
    if bads := [name for each in headers for name in each.bads]:
        yield f"marked bad: {_tally(bads, 'runs')}"
    if n_seams := sum(len(each.seams) for each in headers):
        yield f"seams, where a recording was cut or paused: {n_seams}"
    if montages := [re.sub(r"^sub-.*_", "", each.montage) for each in headers if each.montage]:
        yield f"montage: {_tally(montages, 'runs')}"
    if survey.study.layout != "parcels" and survey.settings.preprocess.mains == "auto":
        stated = (f"{each.mains:g} Hz" if each.mains else "as measured" for each in headers)
        yield f"mains: {_tally(stated, 'runs')}"
    if survey.has_sources:
        kinds = ("the template" if survey.head(s).is_template else "their own" for s in subjects)
        yield f"anatomy: {_tally(kinds, 'subjects')}"
        rooms = [survey.empty_room(run) for each in subjects for run in survey.recordings[each]]
        chosen = (room and f"an empty room, {room[1].partition(',')[0]}" for room in rooms)
        if noises := [each or _other_noise(survey) for each in chosen]:
            yield f"noise: {_tally(noises, 'runs')}"
    yield from _amounts(survey, subjects)


def _other_noise(survey: Survey) -> str:
    return "the baseline" if survey.settings.source.noise == "baseline" else "diagonal"


def _describe(survey: Survey, subject: str) -> Iterator[str]:
    recordings = {each.name: each for each in survey.recordings[subject]}
    for header in survey.headers(subject):
        bads = f", bad: {', '.join(header.bads)}" if header.bads else ""
        yield (
            f"{header.name}: {header.seconds:.0f} s at {header.sfreq:g} Hz, "
            f"{len(header.channels)} channels{bads}"
        )
        if header.montage:
            yield f"  montage: {header.montage}"
        if survey.has_sources and header.name in recordings:
            room = survey.empty_room(recordings[header.name])
            yield f"  noise: {f'{room[0].path} ({room[1]})' if room else _other_noise(survey)}"
    if survey.has_sources:
        head = survey.head(subject)
        yield f"anatomy: {'the template' if head.is_template else head.folder}"
    yield from _amounts(survey, [subject])


def _amounts(survey: Survey, subjects: list[str]) -> Iterator[str]:
    """How much data each of these subjects gives to each analysis."""
    settings = survey.settings
    if settings.runs(*TRIAL_ANALYSES):
        trials = [survey.trials(subject) for subject in subjects]
        counts = [
            f"{condition.name} {_range(count_kept(own, condition.name) for own in trials)}"
            for condition in settings.conditions
        ]
        lost = Counter(trial.status for own in trials for trial in own if trial.status != KEPT)
        yield f"trials before rejection: {', '.join(counts)}"
        if lost:
            yield f"events that give no trial: {listing(f'{n} ({why})' for why, n in lost.items())}"
    for analysis in filter(settings.runs, CONTINUOUS):
        spans = [survey.spans(analysis, subject) for subject in subjects]
        samples = (sum(span.n_samples for span in own) for own in spans)
        seconds = _range(round(count / settings.preprocess.sfreq) for count in samples)
        yield f"{analysis}: {_range(map(len, spans))} spans, {seconds} s"
    if settings.runs("coupled") and not settings.simulation:
        groups = read_groups(survey.participants, settings.coupled.group, survey.subjects)
        yield f"group: {_tally((groups[subject] for subject in subjects), 'subjects')}"
