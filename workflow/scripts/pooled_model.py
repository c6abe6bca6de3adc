from pathlib import Path

from adapter import Job, run

from netmodes.analyses.coupled.settings import Coupled
from netmodes.analyses.coupled.steps import fit_pooled
from netmodes.store.reading import open_tensor


def main(job: Job) -> None:
    settings, seed, scratch = job.block(Coupled), job.settings.seed, Path(job.input.tensor).parent
    with open_tensor(job.input.tensor) as tensor:
        job.save(fit_pooled(tensor, settings, seed, scratch), job.output.pooled)


run(main)
