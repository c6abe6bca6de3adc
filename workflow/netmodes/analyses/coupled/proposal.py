"""What ``netmodes init`` proposes for one task without events."""

import math
from collections import Counter

from netmodes.analyses.coupled.settings import Coupled
from netmodes.drafting.inventory import Held, Inventory
from netmodes.drafting.proposals import (
    Proposal,
    frequencies,
    known_lengths,
    quoted,
)
from netmodes.errors import InputError
from netmodes.study.participants import Participants, participants_table


def compare_groups(inventory: Inventory, task: str) -> Proposal:
    """Spans as long as the shortest run, without the subjects who have other numbers of runs."""
    runs = inventory.of_task(task)
    by_subject: dict[str, list[Held]] = {}
    for run in runs:
        by_subject.setdefault(run.recording.subject, []).append(run)
    usual = Counter(map(len, by_subject.values())).most_common(1)[0][0]
    left_out = {
        s: f"has {len(own)} runs, not {usual}" for s, own in by_subject.items() if len(own) != usual
    }
    column = _group_column(inventory, [each for each in by_subject if each not in left_out])
    lengths = known_lengths(runs)
    span = f"\n  span: {{duration: {math.floor(min(lengths) - 0.01)}}}" if lengths else ""
    band = "\n  ".join(frequencies(Coupled(), runs, min(lengths, default=math.inf)))
    text = f"""\
# No events were found, so this compares two groups. The other analyses of continuous data need a
# stimulus or two conditions.
analyses: [coupled]
coupled:
  group: {quoted(column or "group")}  # a column of participants.tsv{span}
  {band}
"""
    missing = (
        "There are no events, and no column of participants.tsv makes two groups. Add one; or, if "
        "the events are in a raw study, name its folder as raw under DatasetLinks in "
        "dataset_description.json."
    )
    return Proposal([task], text, left_out, "" if column else missing)


def _group_column(inventory: Inventory, subjects: list[str]) -> str | None:
    """The first that makes two groups. Sex and handedness are seldom what a study is about."""
    participants = Participants(participants_table(inventory.root), subjects)
    for column in sorted(
        participants.columns, key=lambda name: (name != "group", name[:3] in ("sex", "gen", "han"))
    ):
        try:
            participants.groups(column)
        except InputError:  # it makes no two groups, which is all that was asked
            continue
        return column
    return None
