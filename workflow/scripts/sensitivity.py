from adapter import Job, run

from netmodes import disk, store
from netmodes.sensitivity.summary import summarise
from netmodes.tables.trust import sample_size_table, sensitivity_table
from netmodes.text import as_tsv


def main(job: Job) -> None:
    with store.open_lazily(job.input.networks) as networks:
        result = summarise(networks, list(map(store.load, job.input.plantings)))
    job.save(result, job.output.sensitivity)
    disk.write_text(job.output.table, as_tsv(*sensitivity_table(result)))
    disk.write_text(job.output.sample_size, as_tsv(*sample_size_table(result)))


run(main)
