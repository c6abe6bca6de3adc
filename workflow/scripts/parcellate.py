from pathlib import Path

from adapter import Job, run

from netmodes.sources.anatomy import Head
from netmodes.sources.series import Parcellation, run_series, trial_series


def main(job: Job) -> None:
    how = None
    if job.input.get("inverse"):
        files, head = dict(job.input.items()), Head.from_dict(job.params.head)
        how = Parcellation.of_job(files, head, job.settings.parcels)
    if epochs := job.input.get("epochs"):
        job.save(trial_series(Path(epochs), how), job.output.series)
    else:
        job.save(run_series(Path(job.input.cleaned), how), job.output.series)


run(main)
