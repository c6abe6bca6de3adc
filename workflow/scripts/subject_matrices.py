from adapter import Job, run

from netmodes.shared_stages.matrices import subject_matrices
from netmodes.store.reading import open_tensor


def main(job: Job) -> None:
    with open_tensor(job.input.tensor) as tensor:
        matrices = subject_matrices(tensor, job.params.conditions, job.settings.matrices)
    job.save(matrices, job.output.matrices)


run(main)
