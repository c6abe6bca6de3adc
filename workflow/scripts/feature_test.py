from adapter import Job, run

from netmodes import disk, store
from netmodes.analyses.naturalistic.steps import feature_stats
from netmodes.stimulus.features import join_features
from netmodes.tables.components import component_rows
from netmodes.text import as_tsv


def main(job: Job) -> None:
    model = store.load(job.input.model)
    features = join_features([store.load(path)["features"] for path in job.input.features])
    stats = feature_stats(model, features, job.settings.statistics, job.settings.seed)
    job.save(stats, job.output.stats)
    disk.write_text(job.output.components, as_tsv(component_rows(model, stats)))


run(main)
