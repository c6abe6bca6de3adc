from adapter import Job, run

from netmodes import store
from netmodes.decomposition.compress import Compressed
from netmodes.decomposition.cp import Solver, fit_rank
from netmodes.decomposition.stream import Stream
from netmodes.store.reading import open_tensor


def main(job: Job) -> None:
    settings, rank = job.settings.decomposition, int(job.wildcards.rank)
    how = Solver(settings.solver, settings.tol, settings.max_iter)
    compressed = Compressed.from_dataset(store.load(job.input.compressed))
    with open_tensor(job.input.tensor) as tensor:
        stream = Stream(tensor, compressed.center)
        fitted = fit_rank(stream, compressed, rank, settings.repeats, job.settings.seed, how)
    job.save(fitted, job.output.fitted)


run(main)
