from adapter import Job, run

from netmodes import disk
from netmodes.analyses.task.networks import search
from netmodes.analyses.task.settings import Connectivity
from netmodes.networks.design import Design
from netmodes.shared_stages.amounts import trial_counts
from netmodes.shared_stages.effects import with_comparison
from netmodes.tables.networks import network_table, without_a_model
from netmodes.text import as_tsv


def main(job: Job) -> None:
    conditions, question = job.params.conditions, job.params.question
    given = job.input.tensor, job.input.series, conditions, job.block(Connectivity)
    networks = search(*given, job.settings.statistics, job.settings.seed, **question)
    networks = with_comparison(without_a_model(networks), job.params.labels, question)
    regressor = Design.of(networks).regressor
    networks.coords["trials_kept"] = trial_counts(job.input.series, conditions, regressor)
    job.save(networks, job.output.networks)
    disk.write_text(job.output.table, as_tsv(*network_table(networks)))


run(main)
