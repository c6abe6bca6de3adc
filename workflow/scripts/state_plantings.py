from adapter import Job, run

from netmodes import store
from netmodes.analyses.states.settings import States
from netmodes.analyses.states.steps import used_signals
from netmodes.sensitivity.measure import plant_bursts
from netmodes.shared_stages.recorded import Recorded


def main(job: Job) -> None:
    networks, states = store.load(job.input.networks), map(store.load, job.input.subjects)
    used = map(used_signals, job.input.series, states)
    recorded = (Recorded.of_continuous(series, signals) for series, signals in used)
    subjects = zip(recorded, map(store.load, job.input.gains), strict=True)
    freq, count = int(job.wildcards.freq), job.settings.sensitivity.n_plantings
    plantings = plant_bursts(networks, subjects, job.block(States), freq, count, job.settings.seed)
    job.save(plantings, job.output.plantings)


run(main)
