from pathlib import Path

from adapter import Job, run

from netmodes import disk
from netmodes.sensors.epochs import cut_subject
from netmodes.text import as_tsv


def main(job: Job) -> None:
    assert job.settings.epochs
    cleaned, conditions = Path(job.input.cleaned), job.settings.conditions
    runs = job.record(cleaned)["runs"]
    with disk.whole_folder(job.output.epochs) as folder:
        record = cut_subject(
            job.wildcards.subject, cleaned, runs, conditions, job.settings.epochs, folder
        )
        rows = [
            trial | {"conditions": ", ".join(trial["conditions"])} for trial in record["trials"]
        ]
        disk.write_text(folder / "trials.tsv", as_tsv(rows))
        job.save_record(record, folder)


run(main)
