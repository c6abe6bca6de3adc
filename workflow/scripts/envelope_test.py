from adapter import Job, run

from netmodes import disk, store
from netmodes.analyses.envelope_pca.steps import compare_conditions, envelope_rows
from netmodes.text import as_tsv


def main(job: Job) -> None:
    model = store.load(job.input.model)
    stats = compare_conditions(model, job.settings.statistics, job.settings.seed)
    job.save(stats, job.output.stats)
    disk.write_text(job.output.components, as_tsv(envelope_rows(model, stats)))


run(main)
