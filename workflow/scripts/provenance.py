from pathlib import Path

from adapter import Job, run

from netmodes import disk
from netmodes.provenance.summary import dataset_description, provenance, resolved_config


def main(job: Job) -> None:
    config, study = job.params.config, Path(job.params.noted["folder"])
    history = job.ledger.history([job.ledger.name_of(job.input.page)])
    disk.write_text(job.output.config, resolved_config(config))
    disk.write_json(job.output.record, provenance(history, job.params.subjects, config["seed"]))
    description = dataset_description(config["analyses"], study.as_uri())
    disk.write_json(job.output.description, description)


run(main)
