from adapter import Job, run

from netmodes import store
from netmodes.analyses.states.settings import States
from netmodes.analyses.states.steps import add_amplitudes, add_causes, node_amplitudes, used_signals
from netmodes.shared_stages.hypotheses import measure_hypothesis


def main(job: Job) -> None:
    found = measure_hypothesis(job.input.tensor, job.params.declared)
    subjects = list(map(store.load, job.input.subjects))
    found = add_amplitudes(found, node_amplitudes(subjects), found["edge_weight"].values)
    if found["p"].notnull():
        found = add_causes(found, map(used_signals, job.input.series, subjects), job.block(States))
    job.save(found, job.output.found)


run(main)
