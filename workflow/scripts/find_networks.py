from adapter import Job, run

from netmodes.analyses.task.networks import search
from netmodes.analyses.task.settings import Connectivity


def main(job: Job) -> None:
    given = job.input.tensor, job.input.series, job.params.conditions, job.block(Connectivity)
    networks = search(*given, job.settings.statistics, job.settings.seed, **job.params.question)
    job.save(networks, job.output.found)


run(main)
