from adapter import Job, run

from netmodes import disk
from netmodes.analyses.coupled.demographics import COLUMNS, demographics
from netmodes.text import as_tsv


def main(job: Job) -> None:
    rows = demographics(job.params.groups, job.params.variables)
    disk.write_text(job.output.table, as_tsv(rows, COLUMNS))


run(main)
