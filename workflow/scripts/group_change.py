from adapter import Job, run

from netmodes import store
from netmodes.group_model.change import group_change
from netmodes.store.reading import open_tensor


def main(job: Job) -> None:
    with open_tensor(job.input.tensor) as tensor:
        change = group_change(tensor, store.load(job.input.found))
    job.save(change, job.output.change)


run(main)
