from pathlib import Path

from adapter import Job, run

from netmodes import disk, store
from netmodes.sources.inverse import write_inverses


def main(job: Job) -> None:
    cleaned, sources = Path(job.input.cleaned), store.load(job.input.sources)
    runs, files = job.record(cleaned)["runs"], job.record(job.input.forward)["runs"]
    forwards = {name: Path(job.input.forward, file) for name, file in files.items()}
    epochs = Path(job.input.epochs[0]) if job.input.epochs else None
    with disk.whole_folder(job.output.inverse) as folder:
        noise = write_inverses(
            runs, cleaned, epochs, forwards, sources, job.settings.source, folder, job.lineage
        )
        job.save_record({"noise": noise}, folder)


run(main)
