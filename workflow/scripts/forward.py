from pathlib import Path

import mne
from adapter import Job, run

from netmodes import disk
from netmodes.sources.anatomy import Head
from netmodes.sources.forward import filtered_runs, make_forwards
from netmodes.study.catalog import find_recordings


def main(job: Job) -> None:
    study, head = job.settings.study, Head.from_dict(job.params.head)
    recordings = find_recordings(study, job.wildcards.subject)
    space, bem = mne.read_source_spaces(job.input.space), mne.read_bem_solution(job.input.bem)
    shared = job.shared_files(job.input.space, job.input.bem) if head.is_template else None
    filtered = None
    if cleaned := job.input.cleaned:
        filtered = filtered_runs(job.record(cleaned[0])["runs"], Path(cleaned[0]))
    with disk.whole_folder(job.output.forward) as folder:
        record = make_forwards(
            recordings, study, job.settings.anatomy, head, space, bem, folder, shared, filtered
        )
        job.save_record(record, folder)


run(main)
