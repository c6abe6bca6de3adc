from adapter import Job, run

from netmodes import disk, store
from netmodes.analyses.task.networks import add_components
from netmodes.tables.networks import network_table, without_a_model
from netmodes.text import as_tsv


def main(job: Job) -> None:
    networks = without_a_model(store.load(job.input.found))
    if job.input.model:
        networks = add_components(networks, store.load(job.input.model[0]))
    job.save(networks, job.output.networks)
    disk.write_text(job.output.table, as_tsv(*network_table(networks)))


run(main)
