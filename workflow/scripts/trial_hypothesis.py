from adapter import Job, run

from netmodes import store
from netmodes.analyses.task.networks import add_origins
from netmodes.analyses.task.settings import Connectivity
from netmodes.shared_stages.hypotheses import measure_hypothesis


def main(job: Job) -> None:
    declared, series = job.params.declared, map(store.load, job.input.series)
    found = measure_hypothesis(job.input.tensor, declared)
    if found["p"].notnull():
        settings, seed = job.block(Connectivity), job.settings.seed
        found = add_origins(found, series, declared["conditions"], settings, seed)
    job.save(found, job.output.found)


run(main)
