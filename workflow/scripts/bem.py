import mne
from adapter import Job, run

from netmodes import disk
from netmodes.sources.anatomy import Head
from netmodes.sources.head_model import make_bem


def main(job: Job) -> None:
    head = Head.from_dict(job.params.head)
    bem = make_bem(head, job.settings.anatomy.conductivity, job.params.with_eeg)
    with disk.whole(job.output.bem) as partial:
        mne.write_bem_solution(partial, bem)


run(main)
