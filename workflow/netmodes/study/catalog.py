"""Which subjects and recordings the config selects, in any layout."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

from netmodes.config.base import EXPANDED
from netmodes.config.inputs import Study
from netmodes.errors import InputError, did_you_mean, listing
from netmodes.study import bids, hcp
from netmodes.study.exclusions import EMPTY_ROOM, entries_of, named_by
from netmodes.study.recording import Recording, entities_of, same_label
from netmodes.study.trees import derived_trees, raw_tree

log = logging.getLogger(__name__)


def root_of(study: Study) -> Path:
    """The study's folder, which must exist."""
    root = Path(study.root or "").expanduser()
    if not root.is_dir():
        raise InputError(
            f"study.root: the folder {root} does not exist. Correct the path; a relative one "
            f"counts from the working directory, {Path.cwd()}."
        )
    return root


def subject_folders(study: Study) -> list[str]:
    """The labels of all subjects in the study, whoever the config selects."""
    root = root_of(study)
    if study.layout == "hcp":
        found = sorted(path.parent.name for path in root.glob("*/MEG"))
    else:
        found = sorted(
            path.name.removeprefix("sub-") for path in root.glob("sub-*") if path.is_dir()
        )
    if found := [label for label in found if label != EMPTY_ROOM]:
        return found
    raise InputError(
        f"{root} holds no subject folders in the {study.layout} layout. Point study.root at the "
        "folder just above them, or change study.layout."
    )


def resolve(wanted: str, labels: Sequence[str], key: str) -> str:
    """The label that a user means: the same text, or else the only one with that number."""
    same = [wanted] if wanted in labels else [each for each in labels if same_label(each, wanted)]
    if len(same) != 1:
        raise InputError(
            f"{key}: '{wanted}' {'could be any' if same else 'is none'} of "
            f"{listing(same or labels, 30)}.{did_you_mean(wanted, labels)} Write it as in the "
            "file names, in quotes."
        )
    return same[0]


def chosen_subjects(study: Study, labels: Sequence[str]) -> list[str]:
    """`labels`, narrowed by ``subjects`` and ``exclude``."""
    wanted = {resolve(label, labels, "study.subjects") for label in study.subjects} or set(labels)
    for entry in study.exclude:
        label = entry.removeprefix("sub-")
        if entry not in study.excluded_recordings or label in labels:
            wanted.discard(resolve(label, labels, "study.exclude"))
        elif (owner := entities_of(entry)["subject"]) != EMPTY_ROOM:
            resolve(owner, labels, "study.exclude")
    if not wanted:
        raise InputError("study.exclude leaves no subject. Shorten it.")
    if odd := sorted(filter(EXPANDED.search, wanted)):
        raise InputError(
            f"Subjects {listing(odd)}: Snakemake expands braces and <name> in paths. Rename their "
            "folders and files, or leave them out with study.exclude."
        )
    return sorted(wanted)


def all_recordings(study: Study, subject: str) -> list[Recording]:
    """What a subject's folder holds, but for empty rooms and what ``exclude`` names."""
    root, exclude = root_of(study), entries_of(study, subject)
    if study.layout == "hcp":
        found = hcp.subject_recordings(root, subject, study.lock)
        left_out = named_by(exclude, [each.name for each in found])
        return [each for each in found if each.name not in left_out]
    found = bids.subject_recordings(root, subject, study.layout, exclude)
    if study.processing and not any(_is_processed(each, study) for each in found):
        for tree in derived_trees(root):
            derived = bids.subject_recordings(tree, subject, study.layout, exclude)
            found += [each for each in derived if _is_processed(each, study)]
    return [each for each in found if not is_noise(each)]


def excluded_names(study: Study) -> list[str]:
    """Return the recordings that ``exclude`` names. An entry that names none is an error."""
    labels, names = [*subject_folders(study), EMPTY_ROOM], set()
    for entry in study.excluded_recordings:
        if entry.removeprefix("sub-") in labels:  # a folder such as sub-01_old-copy
            continue
        subject = resolve(entities_of(entry)["subject"], labels, "study.exclude")
        held = _held_names(study, subject)
        if not (named := named_by([entry], held)):
            raise InputError(
                f"study.exclude: '{entry}' names no recording.{did_you_mean(entry, held)} Those of "
                f"sub-{subject} are {listing(held)}. Correct the entry, or take it out."
            )
        names |= named
    return sorted(names)


def _held_names(study: Study, subject: str) -> list[str]:
    """Return the names of a subject's recordings, also of those that cannot be read."""
    root = root_of(study)
    if study.layout == "hcp":
        room = hcp.empty_room(root, subject)
        found = hcp.subject_recordings(root, subject, study.lock) + ([room] if room else [])
        return [each.name for each in found]
    names = set(bids.unread_files(root, subject).values())
    for tree in (root, raw_tree(root) or root, *(derived_trees(root) if study.processing else ())):
        names.update(bids.recording_names(tree, subject, study.layout).values())
    return sorted(names)


def _is_processed(recording: Recording, study: Study) -> bool:
    return recording.entities.get("processing") == study.processing


def is_noise(recording: Recording) -> bool:
    """Whether it is an empty room, by its task."""
    return recording.datatype == "meg" and recording.entities.get("task") in ("noise", "emptyroom")


def find_recordings(study: Study, subject: str) -> list[Recording]:
    """A subject's recordings that the config selects."""
    processing = study.processing or ("clean" if study.layout == "mne-bids-pipeline" else "")
    acquisitions = [study.acquisition] if study.acquisition else []
    filters = {
        "task": study.task,
        "session": study.sessions,
        "run": study.runs,
        "acquisition": acquisitions,
    }
    found = [
        each
        for each in all_recordings(study, subject)
        if (not study.datatype or each.datatype in (study.datatype, "parcels"))
        and each.entities.get("processing", "") == processing
        and all(_among(each.entities.get(key, ""), labels) for key, labels in filters.items())
    ]
    if study.layout == "mne-bids-pipeline":  # its epochs already hold its continuous runs
        found = [each for each in found if "epo.fif" in each.path.name] or found
    names = [each.name for each in found]
    if twins := [each.path for each in found if names.count(each.name) > 1]:
        raise InputError(
            f"{listing(twins)} are one recording, and its trials would count twice. Set "
            "study.datatype, or keep just one format in the study."
        )
    return found


def _among(label: str, wanted: Iterable[str]) -> bool:
    return not wanted or any(same_label(label, each) for each in wanted)


def find_study(study: Study) -> tuple[Study, dict[str, list[Recording]]]:
    """Each subject's recordings, and the settings with ``task`` and ``datatype`` filled in."""
    subjects = chosen_subjects(study, subject_folders(study))
    held = [each for subject in subjects for each in all_recordings(study, subject)]
    left_out = [entities_of(name) for name in excluded_names(study)]
    known = [each.entities for each in held] + left_out
    for key, setting in (("task", "task"), ("session", "sessions"), ("run", "runs")):
        labels = sorted({entities[key] for entities in known if key in entities})
        for wanted in getattr(study, setting):
            if not _among(wanted, labels) or not labels:
                resolve(wanted, labels, f"study.{setting}")

    found = {subject: find_recordings(study, subject) for subject in subjects}
    chosen = [each for recordings in found.values() for each in recordings]
    if not chosen and left_out:
        raise InputError(
            "study.exclude leaves no recording that the study block selects. Shorten it."
        )
    if not chosen:
        unread = bids.unread_note(root_of(study), subjects)
        raise InputError(
            f"No recording in {study.root} matches the study block. It holds "
            f"{listing((each.path.name for each in held), 4)}. Check study.datatype and "
            f"study.processing.{unread}"
        )
    tasks = sorted({each.entities.get("task", "") for each in chosen})
    datatypes = sorted({each.datatype for each in chosen})
    for key, labels in (("task", [] if study.task else tasks), ("datatype", datatypes)):
        if len(labels) > 1:
            raise InputError(
                f"{study.root} holds several {key}s: {listing(labels)}. Set study.{key}."
            )
    emptied = {entities["subject"] for entities in left_out}
    if empty := [subject for subject in subjects if not found[subject] and subject not in emptied]:
        if study.subjects:
            raise InputError(
                f"No recording of subjects {listing(empty)} matches the study block. Take them "
                "out of study.subjects."
            )
        log.warning("Subjects %s have no such recording, so they take no part.", listing(empty))
    datatype = None if study.layout == "parcels" else datatypes[0]
    filled = {"task": study.task or [task for task in tasks if task], "datatype": datatype}
    return study.model_copy(update=filled), {key: value for key, value in found.items() if value}
