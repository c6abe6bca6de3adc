from adapter import Job, run

from netmodes import store
from netmodes.analyses.components import component_rows
from netmodes.decomposition.diagnosis import floor_flags
from netmodes.statistics.contrasts import condition_contrast
from netmodes.statistics.modulation import task_modulation
from netmodes.text import as_tsv


def main(job: Job) -> None:
    model, options = store.load(job.input.model), job.settings.statistics.model_dump()
    temporal, seed = model["temporal"], job.settings.seed
    if "condition" in temporal.dims:
        first, second = (temporal.isel(condition=side, drop=True) for side in (0, 1))
        del options["surrogate"], options["correction"]
        stats = condition_contrast(first, second, seed=seed, **options)
    else:
        stats = task_modulation(temporal, seed=seed, **options)
    stats["noise_floor"] = floor_flags(model)
    job.save(stats, job.output.stats)
    store.write_text(job.output.components, as_tsv(component_rows(model, stats)))


run(main)
