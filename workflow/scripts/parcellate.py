from pathlib import Path

from adapter import Job, run

from netmodes.sources.anatomy import Head
from netmodes.sources.series import Parcellation, run_series, trial_series


def main(job: Job) -> None:
    how = None
    if inverse := job.input.get("inverse"):
        parcels, head = job.settings.parcels, Head.from_dict(job.params.head)
        atlas = f"{job.input.atlas[0]}/{{hemi}}.annot" if job.input.atlas else parcels.atlas
        template = Head(Path(job.input.template[0])) if job.input.template else None
        how = Parcellation(Path(inverse[0]), head, atlas, parcels.method, template)
    if epochs := job.input.get("epochs"):
        job.save(trial_series(Path(epochs), how), job.output.series)
    else:
        job.save(run_series(Path(job.input.cleaned), how), job.output.series)


run(main)
