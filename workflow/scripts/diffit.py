from contextlib import ExitStack

from adapter import Job, run

from netmodes import store
from netmodes.decomposition.rank import diffit


def main(job: Job) -> None:
    with ExitStack() as files:
        fitted = [files.enter_context(store.open_lazily(path)) for path in job.input.fitted]
        n_known = 0
        if job.input.change:
            n_known = int(files.enter_context(store.open_lazily(job.input.change[0]))["n_networks"])
        sweep = diffit({each.sizes["component"]: each for each in fitted}, n_known).load()
    job.save(sweep, job.output.diffit)


run(main)
