from adapter import Job, run

from netmodes import disk, store
from netmodes.analyses.states.settings import States
from netmodes.analyses.states.subject import good_samples, subject_states
from netmodes.study.spans import ContinuousRun


def main(job: Job) -> None:
    runs = [ContinuousRun.from_record(each) for each in job.record(job.input.cleaned)["runs"]]
    by_name = {condition.name: condition for condition in job.settings.conditions}
    conditions = [by_name[name] for name in job.params.conditions]
    series, subject = store.load(job.input.series), job.wildcards.subject
    samples = good_samples(series, runs, conditions, job.block(States), subject)
    shortest = min(disk.read_json(job.input.lengths[0]).values()) if job.input.lengths else None
    states = subject_states(series, samples, job.block(States), shortest)
    job.save(states, job.output.tensor)


run(main)
