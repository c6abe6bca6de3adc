from adapter import Job, run

from netmodes import disk, store
from netmodes.analyses.states.settings import States
from netmodes.analyses.states.steps import add_causes, node_amplitudes, state_networks, used_signals
from netmodes.shared_stages.crosstalk import mean_crosstalk
from netmodes.shared_stages.effects import with_comparison
from netmodes.tables.networks import network_table
from netmodes.text import as_tsv


def main(job: Job) -> None:
    tensor, crosstalk = (
        store.load(job.input.tensor)["connectivity"],
        mean_crosstalk(job.input.series),
    )
    subjects = list(map(store.load, job.input.subjects))
    test, seed, question = job.settings.statistics, job.settings.seed, job.params.question
    networks = state_networks(tensor, node_amplitudes(subjects), crosstalk, test, seed, **question)
    if job.params.labels:
        networks = with_comparison(networks, job.params.labels, question)
    signals = map(used_signals, job.input.series, subjects)
    networks = add_causes(networks, signals, job.block(States))
    job.save(networks, job.output.networks)
    disk.write_text(job.output.table, as_tsv(*network_table(networks)))


run(main)
