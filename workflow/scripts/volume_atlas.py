from pathlib import Path

from adapter import Job, run

from netmodes import disk
from netmodes.sources.volume_atlas import write_projection


def main(job: Job) -> None:
    with disk.whole_folder(job.output.atlas) as folder:
        write_projection(Path(job.settings.parcels.atlas).expanduser(), folder)


run(main)
