from adapter import Job, run

from netmodes import store
from netmodes.analyses.envelope_pca.settings import EnvelopePca
from netmodes.analyses.envelope_pca.subject import subject_networks
from netmodes.study.spans import ContinuousRun


def main(job: Job) -> None:
    runs = [ContinuousRun.from_record(each) for each in job.record(job.input.cleaned)["runs"]]
    series, conditions = store.load(job.input.series), job.settings.conditions
    job.save(
        subject_networks(series, runs, conditions, job.block(EnvelopePca)), job.output.networks
    )


run(main)
