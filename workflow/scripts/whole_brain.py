from adapter import Job, run

from netmodes import disk, store
from netmodes.networks.whole_brain import whole_brain_test
from netmodes.tables.tests import cluster_table
from netmodes.text import as_tsv


def main(job: Job) -> None:
    clusters = whole_brain_test(store.load(job.input.networks), seed=job.settings.seed)
    job.save(clusters, job.output.clusters)
    disk.write_text(job.output.table, as_tsv(*cluster_table(clusters)))


run(main)
