from adapter import Job, run

from netmodes import disk
from netmodes.report.sections import draw_section


def main(job: Job) -> None:
    (report,), files = job.params.reports, dict(job.input.items())
    with disk.whole_folder(job.output.figures) as folder:
        draw_section(report, job.wildcards.model, files, job.lineage, folder)


run(main)
