from adapter import Job, run

from netmodes import disk
from netmodes.analyses.change_points.settings import ChangePoints
from netmodes.analyses.change_points.steps import find_changes, interval_rows
from netmodes.text import as_tsv


def main(job: Job) -> None:
    found = find_changes(job.input.tensors, job.block(ChangePoints), job.settings.statistics)
    job.save(found, job.output.change_points)
    disk.write_text(job.output.intervals, as_tsv(interval_rows(found)))


run(main)
