from pathlib import Path

from adapter import Job, run

from netmodes.decomposition.compress import compress
from netmodes.decomposition.stream import Stream
from netmodes.store.reading import open_tensor


def main(job: Job) -> None:
    settings, scratch = job.settings.decomposition, Path(job.output.compressed).parent
    assert settings.basis_size
    with open_tensor(job.input.tensor) as tensor:
        stream = Stream(tensor, settings.center)
        compressed = compress(stream, settings.basis_size, job.settings.seed, scratch)
    job.save(compressed.to_dataset(), job.output.compressed)


run(main)
