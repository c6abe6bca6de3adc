from adapter import Job, run

from netmodes import store
from netmodes.analyses.task.recorded import recorded_trials
from netmodes.analyses.task.settings import Connectivity
from netmodes.sensitivity.measure import plant_bursts


def main(job: Job) -> None:
    networks, series = store.load(job.input.networks), map(store.load, job.input.series)
    settings, seed = job.block(Connectivity), job.settings.seed
    recorded = recorded_trials(networks, series, job.params.conditions, settings, seed)
    subjects = zip(recorded, map(store.load, job.input.gains), strict=True)
    freq, count = int(job.wildcards.freq), job.settings.sensitivity.n_plantings
    job.save(plant_bursts(networks, subjects, settings, freq, count, seed), job.output.plantings)


run(main)
