from contextlib import ExitStack

from adapter import Job, run

from netmodes import store
from netmodes.decomposition.persistence import persistence


def main(job: Job) -> None:
    with ExitStack() as files:
        fitted = [files.enter_context(store.open_lazily(path)) for path in job.input.fitted]
        similarity = persistence(store.load(job.input.model), fitted)
    job.save(similarity, job.output.persistence)


run(main)
