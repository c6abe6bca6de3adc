from adapter import Job, run

from netmodes import store
from netmodes.analyses.states.settings import States
from netmodes.analyses.states.subject import subject_states
from netmodes.study.spans import ContinuousRun


def main(job: Job) -> None:
    runs = [ContinuousRun.from_record(each) for each in job.record(job.input.cleaned)["runs"]]
    by_name = {condition.name: condition for condition in job.settings.conditions}
    conditions = [by_name[name] for name in job.params.conditions]
    series, subject = store.load(job.input.series), job.wildcards.subject
    states = subject_states(series, runs, conditions, job.block(States), subject)
    job.save(states, job.output.tensor)


run(main)
