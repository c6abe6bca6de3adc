from adapter import Job, run

from netmodes import store
from netmodes.analyses.states.steps import node_amplitudes
from netmodes.shared_stages.differences import measure_differences


def main(job: Job) -> None:
    networks, tensor = store.load(job.input.networks), store.load(job.input.tensor)["connectivity"]
    amplitudes = node_amplitudes(list(map(store.load, job.input.subjects)))
    at_one_time = amplitudes.reshape(len(amplitudes), -1, 1, *amplitudes.shape[-2:])
    differences = measure_differences(networks, tensor, at_one_time, job.settings.matrices)
    job.save(differences, job.output.differences)


run(main)
