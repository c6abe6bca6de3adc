from adapter import Job, run

from netmodes import store
from netmodes.analyses.coupled import coupled_rows, subject_scores, with_networks
from netmodes.decomposition.diagnosis import floor_flags
from netmodes.statistics.contrasts import group_difference
from netmodes.text import as_tsv


def main(job: Job) -> None:
    model, networks, pooled = map(
        store.load, (job.input.model, job.input.networks, job.input.pooled)
    )
    options = job.settings.statistics.model_dump(include={"n_surrogates", "alpha"})
    groups = model["subject_group"].values.tolist()
    stats = group_difference(subject_scores(pooled), groups, seed=job.settings.seed, **options)
    stats = with_networks(stats, pooled, networks)
    stats["noise_floor"] = floor_flags(stats)
    job.save(stats, job.output.stats)
    store.write_text(job.output.components, as_tsv(coupled_rows(model, networks, stats)))


run(main)
