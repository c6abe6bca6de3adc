import numpy as np
from adapter import Job, run

from netmodes import store
from netmodes.analyses.states.steps import state_networks
from netmodes.steps.crosstalk import mean_crosstalk
from netmodes.steps.network_table import network_table
from netmodes.text import as_tsv


def main(job: Job) -> None:
    tensor, crosstalk = (
        store.load(job.input.tensor)["connectivity"],
        mean_crosstalk(job.input.series),
    )
    amplitudes = np.array([store.load(path)["node_amplitude"] for path in job.input.subjects])
    settings = job.settings
    networks = state_networks(tensor, amplitudes, crosstalk, settings.statistics, settings.seed)
    job.save(networks, job.output.networks)
    store.write_text(job.output.table, as_tsv(*network_table(networks)))


run(main)
