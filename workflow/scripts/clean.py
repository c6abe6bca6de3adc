from adapter import Job, run

from netmodes import disk
from netmodes.sensors.clean import Cleaner, Overrides
from netmodes.sensors.noise import EmptyRooms
from netmodes.study.catalog import find_recordings


def main(job: Job) -> None:
    study, preprocess = job.settings.study, job.settings.preprocess
    rooms = EmptyRooms(study, preprocess) if job.params.with_empty_room else None
    cleaner = Cleaner(
        study, preprocess, job.settings.seed, Overrides(**job.params.overrides), rooms
    )
    with disk.whole_folder(job.output.cleaned) as folder:
        runs = cleaner.clean_all(find_recordings(study, job.wildcards.subject), folder)
        about = {"is_simulated": bool(job.input.simulated), "overrides": job.params.overrides}
        job.save_record(about | {"runs": runs}, folder)


run(main)
