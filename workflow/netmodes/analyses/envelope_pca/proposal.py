"""What ``netmodes init`` proposes for two tasks without events."""

from netmodes.analyses.envelope_pca.settings import EnvelopePca
from netmodes.drafting.inventory import Inventory
from netmodes.drafting.proposals import (
    Proposal,
    folder_names,
    held_band,
    quoted,
)
from netmodes.resources.sizes import N_DESIKAN


def compare_tasks(inventory: Inventory, tasks: list[str]) -> Proposal:
    """A condition for each of the two `tasks`, without the subjects who lack one."""
    runs = [run for task in tasks for run in inventory.of_task(task)]
    left_out = {
        subject: f"has no recording of {task}"
        for task in tasks
        for subject in {run.recording.subject for run in runs}
        if subject not in {run.recording.subject for run in inventory.of_task(task)}
    }
    paper, names = EnvelopePca(), folder_names(tasks)
    low, high = held_band(runs, paper.fmin, paper.fmax)
    # Cleaning takes a few more dimensions.
    has_rank = all(run.header and run.header.rank >= N_DESIKAN + 12 for run in runs)
    listed = "\n".join(
        f"  - {{name: {quoted(names[t])}, where: {{task: {quoted(t)}}}}}" for t in tasks
    )
    text = f"""\
# No events were found, so this compares the amplitude networks of two tasks.
analyses: [envelope_pca]
conditions:
{listed}

# A narrower band, such as 8 to 13 Hz, gives networks that are easier to read.
envelope_pca: {{fmin: {low}, fmax: {high}, leakage: {"symmetric" if has_rank else "pairwise"}}}
"""
    return Proposal(tasks, text, left_out)
