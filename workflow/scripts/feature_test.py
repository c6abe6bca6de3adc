from adapter import Job, run

from netmodes import store
from netmodes.analyses.components import component_rows
from netmodes.decomposition.diagnosis import floor_flags
from netmodes.statistics.features import feature_modulation
from netmodes.stimulus.features import join_features
from netmodes.text import as_tsv


def main(job: Job) -> None:
    model, options = store.load(job.input.model), job.settings.statistics.model_dump()
    features = join_features([store.load(path)["features"] for path in job.input.features])
    stats = feature_modulation(model["temporal"], features, seed=job.settings.seed, **options)
    stats["noise_floor"] = floor_flags(model)
    job.save(stats.assign(features=features), job.output.stats)
    store.write_text(job.output.components, as_tsv(component_rows(model, stats)))


run(main)
