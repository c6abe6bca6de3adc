from adapter import Job, run

from netmodes import disk
from netmodes.sources.template import build_template


def main(job: Job) -> None:
    with disk.whole_folder(job.output.template) as folder:
        build_template(folder)


run(main)
