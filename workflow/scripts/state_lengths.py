from adapter import Job, run

from netmodes import disk, store
from netmodes.analyses.states.settings import States
from netmodes.analyses.states.subject import good_samples
from netmodes.study.spans import ContinuousRun


def main(job: Job) -> None:
    lengths, files = {}, (job.input.series, job.input.cleaned)
    for subject, path, cleaned in zip(job.params.subjects, *files, strict=True):
        runs = [ContinuousRun.from_record(each) for each in job.record(cleaned)["runs"]]
        with store.open_lazily(path) as series:
            own = good_samples(series, runs, job.settings.conditions, job.block(States), subject)
        lengths[subject] = min(map(len, own.values()))
    disk.write_json(job.output.lengths, lengths)


run(main)
