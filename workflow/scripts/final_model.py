from adapter import Job, log, run

from netmodes import store
from netmodes.decomposition.cp import Solver, finish
from netmodes.decomposition.stream import Stream
from netmodes.store.reading import open_tensor


def main(job: Job) -> None:
    settings = job.settings.decomposition
    chosen = 0  # of the candidates: the one fixed rank, or with rank: auto the sweep from rank 1
    if job.input.diffit:
        sweep = store.load(job.input.diffit[0])
        chosen = int(sweep["chosen_rank"]) - 1
        if not sweep["stands_out"]:
            log.warning("%s: no rank stands out. See the report.", job.wildcards.model)
    how = Solver(settings.solver, settings.tol, polish_iter=settings.polish_iter)
    with open_tensor(job.input.tensor) as tensor:
        stream = Stream(tensor, settings.center)
        model = finish(stream, store.load(job.input.candidates[chosen]), job.settings.seed, how)
    job.save(model, job.output.model)


run(main)
