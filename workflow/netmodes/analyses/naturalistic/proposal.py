"""What ``netmodes init`` proposes for a task without events that has a file in ``stimuli``."""

import math
from pathlib import Path

from netmodes.analyses.naturalistic.settings import Naturalistic
from netmodes.drafting.inventory import Inventory, is_rest
from netmodes.drafting.proposals import (
    Proposal,
    continuous_tasks,
    frequencies,
    known_lengths,
    quoted,
)
from netmodes.errors import InputError
from netmodes.stimulus.features import audio_seconds, is_audio
from netmodes.study.tables import read_table


def follow_stimulus(inventory: Inventory) -> Proposal | None:
    """Propose to follow the one stimulus that fills most of a run, if one task is not rest.

    A table of features is preferred to audio, since the study's authors chose them.
    """
    tasks = [task for task in continuous_tasks(inventory) if not is_rest(task)]
    runs = inventory.of_task(tasks[0]) if len(tasks) == 1 else []
    if not (lengths := known_lengths(runs)):
        return None
    paper, shortest = Naturalistic(), min(lengths)
    seconds = {path: _seconds(path) for path in (inventory.root / "stimuli").rglob("[!.]*")}
    fitting = [path for path in seconds if shortest / 2 < seconds[path] <= shortest + paper.step]
    stimuli = [path for path in fitting if not is_audio(path)] or fitting
    if len(stimuli) != 1:
        return None
    stimulus, span, missing = stimuli[0], "", ""
    if max(lengths) - seconds[stimulus] > paper.step:
        duration = math.floor(100 * min(seconds[stimulus], shortest)) / 100
        span = f"\n  span: {{offset: null, duration: {duration:g}}}  # fill in when it starts"
        missing = (
            f"{stimulus.name} is shorter than the runs, and no event says when it starts. Give "
            "that time in stimulus.span.offset."
        )
    text = f"""\
# No events were found, so this asks which networks follow the stimulus, played once in each run.
analyses: [naturalistic]
stimulus:
  features: {quoted(stimulus)}{span}

# Windows of {paper.window:g} s show slow changes. They do not measure envelope tracking.
naturalistic: {{{", ".join(frequencies(paper, runs, shortest))}}}

# The paper's sweep of ranks takes far longer. Leave this line out to run it.
decomposition: {{max_rank: 10, repeats: 5}}
"""
    return Proposal(tasks, text, missing=missing)


def _seconds(path: Path) -> float:
    """Return how long a sound or a table of features lasts, or 0 for any other file."""
    try:
        if is_audio(path):
            return audio_seconds(path) or 0
        if path.suffix.lower() in (".tsv", ".csv"):
            return float(read_table(path, ["time"]).numbers("time").max(initial=0))
    except InputError:  # it cannot be the stimulus, which is all that was asked
        return 0
    return 0
