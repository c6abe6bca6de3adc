"""What ``netmodes init`` writes: a commented config, from what a folder holds."""

import re
from pathlib import Path

from netmodes import analyses as registry
from netmodes.config.stages import Preprocess
from netmodes.errors import listing
from netmodes.planning.inventory import Inventory
from netmodes.planning.proposals import Proposal, quoted

TEMPLATE = """\
# A netmodes study. Check it with `netmodes check`, and run it with
# `netmodes run --configfile <this file>`. config/README.md explains every key.
study:
{study}
results: results

# Without a FreeSurfer folder, everyone gets the built-in template.
{anatomy}
preprocess: {{l_freq: {clean.l_freq:g}, h_freq: {clean.h_freq:g}, ica: {ica}}}

{analysis}"""
NO_ANATOMY = "# anatomy: {subjects_dir: path/to/freesurfer}"


def preset_config(preset: Path, root: Path | None) -> str:
    """A shipped preset, with the study's path filled in."""
    text = preset.read_text(encoding="utf-8")
    return re.sub(r"root: null.*", lambda _: f"root: {quoted(root)}", text) if root else text


def draft_config(root: Path | None) -> str:
    """The text alone of `draft`."""
    return draft(root)[0]


def draft(root: Path | None) -> tuple[str, list[str]]:
    """The config, and what the user should be told about it."""
    study, anatomy, is_cleaned = ["root: path/to/bids", "task: your_task"], NO_ANATOMY, False
    proposal = _example([])
    notes: list[str] = []
    if root is not None:
        inventory = Inventory(root)
        proposal = _propose(inventory)
        left_out, notes = _left_out(inventory, proposal)
        study, anatomy = _study_lines(inventory, proposal, left_out), _anatomy(inventory)
        is_cleaned = inventory.layout == "mne-bids-pipeline"
    text = TEMPLATE.format(
        study="\n".join(f"  {line}" for line in study),
        anatomy=anatomy,
        clean=Preprocess(),
        ica="false" if is_cleaned else "true",
        analysis=proposal.text,
    )
    if proposal.missing:
        notes.append(proposal.missing)
    return text, notes


def _propose(inventory: Inventory) -> Proposal:
    """That of the first analysis in the registry that suits the folder."""
    for spec in registry.spec_types():
        if proposal := spec.propose(inventory):
            return proposal
    missing = "No label has enough trials. Say which to use in conditions."
    return _example(inventory.tasks[:1], missing)


def _example(tasks: list[str], missing: str = "") -> Proposal:
    """Of the default analysis."""
    return registry.spec_types()[0].example(tasks, missing)


def _left_out(inventory: Inventory, proposal: Proposal) -> tuple[dict[str, str], list[str]]:
    """Subjects who would stop the run, with the reasons; and notes that say so.

    A fault of most subjects needs a setting or a download, and is left for ``check`` to explain.
    """
    runs = [run for task in proposal.tasks for run in inventory.of_task(task)]
    faulty = [run for run in runs if run.fault]
    damaged = {run.recording.subject: run.obstacle for run in runs if run.obstacle}
    if 2 * len(damaged) > len({run.recording.subject for run in runs}):
        damaged = {}
    left_out, notes = dict(sorted((proposal.left_out | damaged).items())), []
    if left_out:
        notes.append(f"study.exclude leaves out {listing(left_out)}. The file says why.")
    if unopened := [run for run in faulty if run.recording.subject not in left_out]:
        notes.append(
            f"{len(unopened)} of {len(runs)} recordings could not be opened, so their sidecars "
            f"stood in. The first: {unopened[0].fault}"
        )
    return left_out, notes


def _study_lines(inventory: Inventory, proposal: Proposal, left_out: dict[str, str]) -> list[str]:
    lines = [f"root: {quoted(inventory.root)}", f"layout: {inventory.layout}"]
    if tasks := list(filter(None, proposal.tasks)):
        chosen = quoted(tasks[0]) if len(tasks) == 1 else f"[{', '.join(map(quoted, tasks))}]"
        lines.append(f"task: {chosen}  # the folder holds: {listing(sorted(inventory.tasks))}")
    if inventory.layout != "parcels":
        lines.append(f"datatype: {inventory.datatype}")
    if inventory.processing and inventory.layout != "mne-bids-pipeline":
        lines.append(f"processing: {quoted(inventory.processing)}")
    everyone = f"# of the {len(inventory.subjects)} subjects: {listing(inventory.subjects)}"
    lines.append(f"exclude:{'' if left_out else ' []'}  {everyone}")
    return lines + [f"  - {quoted(subject)}  # {why}" for subject, why in left_out.items()]


def _anatomy(inventory: Inventory) -> str:
    """The study's FreeSurfer folder, with the template for those whom it lacks."""
    for name in ("derivatives/freesurfer/subjects", "derivatives/freesurfer"):
        folder = inventory.root / name
        lacking = [each for each in inventory.subjects if not (folder / f"sub-{each}/bem").is_dir()]
        if len(lacking) < len(inventory.subjects):
            others = f", use_template: [{', '.join(map(quoted, lacking))}]" if lacking else ""
            return f"anatomy: {{subjects_dir: {quoted(folder)}{others}}}"
    return NO_ANATOMY
