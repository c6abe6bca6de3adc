import numpy as np
from adapter import Job, run

from netmodes import disk, store
from netmodes.analyses.states.settings import States
from netmodes.analyses.states.steps import add_causes, state_networks, used_signals
from netmodes.shared_stages.crosstalk import mean_crosstalk
from netmodes.tables.networks import network_table
from netmodes.text import as_tsv


def main(job: Job) -> None:
    tensor, crosstalk = (
        store.load(job.input.tensor)["connectivity"],
        mean_crosstalk(job.input.series),
    )
    subjects = list(map(store.load, job.input.subjects))
    amplitudes = np.array([each["node_amplitude"] for each in subjects])
    settings = job.settings
    networks = state_networks(tensor, amplitudes, crosstalk, settings.statistics, settings.seed)
    signals = map(used_signals, job.input.series, subjects)
    networks = add_causes(networks, signals, job.block(States))
    job.save(networks, job.output.networks)
    disk.write_text(job.output.table, as_tsv(*network_table(networks)))


run(main)
