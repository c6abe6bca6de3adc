from adapter import Job, run

from netmodes import disk, store
from netmodes.analyses.coupled.steps import coupled_rows, group_stats
from netmodes.text import as_tsv


def main(job: Job) -> None:
    model, networks = store.load(job.input.model), store.load(job.input.networks)
    pooled, groups = store.load(job.input.pooled), model["subject_group"].values.tolist()
    stats = group_stats(pooled, networks, groups, job.settings.statistics, job.settings.seed)
    job.save(stats, job.output.stats)
    disk.write_text(job.output.components, as_tsv(coupled_rows(model, networks, stats)))


run(main)
