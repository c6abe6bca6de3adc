from adapter import Job, run

from netmodes import disk, store
from netmodes.analyses.task.networks import add_components
from netmodes.tables.networks import network_table
from netmodes.text import as_tsv


def main(job: Job) -> None:
    networks = add_components(store.load(job.input.found), store.load(job.input.model))
    job.save(networks, job.output.networks)
    disk.write_text(job.output.table, as_tsv(*network_table(networks)))


run(main)
