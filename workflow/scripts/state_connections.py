from adapter import Job, run

from netmodes import disk, store
from netmodes.analyses.states.connections import state_subjects
from netmodes.analyses.states.settings import States
from netmodes.analyses.states.steps import used_signals
from netmodes.connections.results import connection_table
from netmodes.shared_stages.connections import find_connections
from netmodes.text import as_tsv


def main(job: Job) -> None:
    networks, states = store.load(job.input.networks), map(store.load, job.input.subjects)
    subjects = state_subjects(map(used_signals, job.input.series, states))
    connections = find_connections(networks, subjects, job.block(States), job.settings.seed)
    job.save(connections, job.output.connections)
    disk.write_text(job.output.table, as_tsv(*connection_table(connections)))


run(main)
