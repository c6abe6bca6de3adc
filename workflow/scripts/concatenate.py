from adapter import Job, run

from netmodes.shared_stages.group import concatenate


def main(job: Job) -> None:
    files = dict(zip(job.params.subjects, job.input.tensors, strict=True))
    concatenate(files, job.output.tensor, job.lineage)


run(main)
