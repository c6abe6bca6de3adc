from adapter import Job, run

from netmodes import disk, store
from netmodes.report.quality import draw_quality


def main(job: Job) -> None:
    folders = {stage: paths[0] for stage, paths in job.input.items() if paths}
    series = None
    if path := folders.pop("series", None):
        with store.open_lazily(path) as dataset:
            series = dataset[["crosstalk"]].load()
    records = {stage: job.record(folder) for stage, folder in folders.items()}
    with disk.whole_folder(job.output.quality) as folder:
        draw_quality(job.wildcards.subject, records, folder, series, job.params.continuous)


run(main)
