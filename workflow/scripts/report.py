from pathlib import Path

from adapter import Job, run

from netmodes import disk
from netmodes.report.page import render_page


def main(job: Job) -> None:
    models, subjects = list(map(Path, job.input.models)), list(map(Path, job.input.subjects))
    page = render_page(
        job.ledger.results, models, job.params.reports, subjects, job.params.excluded
    )
    disk.write_text(job.output.page, page)


run(main)
