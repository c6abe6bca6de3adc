from adapter import Job, run

from netmodes import disk, store
from netmodes.analyses.fourier_ica.settings import FourierIca
from netmodes.analyses.fourier_ica.steps import cluster_subjects, ica_rows
from netmodes.stimulus.features import join_features
from netmodes.text import as_tsv


def main(job: Job) -> None:
    subjects, settings = job.params.subjects, job.settings
    models = dict(zip(subjects, map(store.load, job.input.models), strict=True))
    features = join_features([store.load(path)["features"] for path in job.input.features])
    found = cluster_subjects(
        models, features, job.block(FourierIca).min_stability, settings.statistics, settings.seed
    )
    job.save(found, job.output.clusters)
    disk.write_text(job.output.components, as_tsv(ica_rows(found)))


run(main)
