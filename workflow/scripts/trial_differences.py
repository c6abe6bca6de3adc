from adapter import Job, run

from netmodes import store
from netmodes.analyses.task.recorded import mean_amplitudes, recorded_trials
from netmodes.analyses.task.settings import Connectivity
from netmodes.shared_stages.differences import measure_differences
from netmodes.store.reading import open_tensor


def main(job: Job) -> None:
    networks, series = store.load(job.input.networks), map(store.load, job.input.series)
    settings, seed = job.block(Connectivity), job.settings.seed
    subjects = recorded_trials(networks, series, job.params.conditions, settings, seed)
    amplitudes = mean_amplitudes(subjects, networks, settings)
    with open_tensor(job.input.tensor) as tensor:
        differences = measure_differences(networks, tensor, amplitudes, job.settings.matrices)
    job.save(differences, job.output.differences)


run(main)
