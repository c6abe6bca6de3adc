from adapter import Job, run

from netmodes.shared_stages.group import concatenate
from netmodes.store.group_tensor import link_parts


def main(job: Job) -> None:
    files = dict(zip(job.params.subjects, job.input.tensors, strict=True))
    concatenate(files, job.output.tensor, job.lineage)
    link_parts(files, job.output.parts)


run(main)
