import json

from adapter import Job, run

from netmodes import disk
from netmodes.analyses.task.networks import search
from netmodes.analyses.task.settings import Connectivity
from netmodes.shared_stages.amounts import trial_counts
from netmodes.tables.networks import network_table, without_a_model
from netmodes.text import as_tsv


def main(job: Job) -> None:
    comparison, conditions = job.params.comparison, job.params.conditions
    networks = search(
        job.input.tensor,
        job.input.series,
        conditions,
        job.block(Connectivity),
        job.settings.statistics,
        job.settings.seed,
        between=comparison["between"],
        covariates=comparison["covariates"],
    )
    networks = without_a_model(networks).assign_attrs(comparison=json.dumps(comparison))
    networks.coords["trials_kept"] = trial_counts(job.input.series, conditions)
    job.save(networks, job.output.networks)
    disk.write_text(job.output.table, as_tsv(*network_table(networks)))


run(main)
