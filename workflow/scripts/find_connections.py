from adapter import Job, run

from netmodes import disk, store
from netmodes.analyses.task.connections import trial_subjects
from netmodes.analyses.task.settings import Connectivity
from netmodes.connections.results import connection_table
from netmodes.shared_stages.connections import find_connections
from netmodes.text import as_tsv


def main(job: Job) -> None:
    networks, series = store.load(job.input.networks), map(store.load, job.input.series)
    settings, seed = job.block(Connectivity), job.settings.seed
    subjects = trial_subjects(networks, series, job.params.conditions, settings, seed)
    connections = find_connections(networks, subjects, settings, seed)
    job.save(connections, job.output.connections)
    disk.write_text(job.output.table, as_tsv(*connection_table(connections)))


run(main)
