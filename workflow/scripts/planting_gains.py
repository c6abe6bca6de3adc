from pathlib import Path

import mne
from adapter import Job, run

from netmodes import store
from netmodes.sensitivity.gains import head_seed, subject_gains
from netmodes.sensors.epochs import run_pieces, trial_pieces
from netmodes.sources.anatomy import Head
from netmodes.sources.series import Parcellation


def main(job: Job) -> None:
    files, head = dict(job.input.items()), Head.from_dict(job.params.head)
    how, cleaned = Parcellation.of_job(files, head, job.settings.parcels), Path(job.input.cleaned)
    if epochs := files.get("epochs"):
        pieces = trial_pieces(Path(epochs), job.record(epochs), preload=False)
    else:
        pieces = run_pieces(cleaned, job.record(cleaned)["runs"])
    models = mne.read_source_spaces(job.input.space), mne.read_bem_solution(job.input.bem)
    rng = head_seed(job.settings.seed, job.wildcards.subject)
    with store.open_lazily(job.input.series) as series:
        gains = subject_gains(pieces, how, series, (cleaned, Path(job.input.forward)), models, rng)
    job.save(gains, job.output.gains)


run(main)
