from adapter import Job, run

from netmodes import disk, store
from netmodes.group_model.significance import group_stats
from netmodes.shared_stages.time_courses import time_course_stats
from netmodes.tables.components import component_rows
from netmodes.text import as_tsv


def main(job: Job) -> None:
    model = store.load(job.input.model)
    if job.input.change:
        stats = group_stats(model, store.load(job.input.change[0]))
    else:
        stats = time_course_stats(model, job.settings.statistics, job.settings.seed)
    job.save(stats, job.output.stats)
    disk.write_text(job.output.components, as_tsv(component_rows(model, stats)))


run(main)
