import mne
from adapter import Job, run

from netmodes import disk
from netmodes.simulate.study import simulate_subject


def main(job: Job) -> None:
    assert job.settings.simulation
    bem = mne.read_bem_solution(job.input.bem)
    with disk.whole_folder(job.output.subject) as folder:
        simulate_subject(
            job.wildcards.subject, job.settings.simulation, bem, job.settings.seed, folder
        )


run(main)
