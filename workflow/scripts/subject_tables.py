from adapter import Job, run

from netmodes import disk, store
from netmodes.tables.subjects import graph_table, subject_table
from netmodes.text import as_tsv


def main(job: Job) -> None:
    networks, columns = store.load(job.input.networks), job.params.columns
    table = subject_table(networks, job.params.conditions, columns)
    disk.write_text(job.output.subjects, as_tsv(*table))
    with store.open_lazily(job.input.matrices) as matrices:
        disk.write_text(job.output.graphs, as_tsv(*graph_table(matrices, columns)))


run(main)
