from pathlib import Path

from adapter import Job, run

from netmodes import disk
from netmodes.sources.anatomy import Head
from netmodes.sources.head_model import describe_sources, make_source_space


def main(job: Job) -> None:
    head, spacing = Head.from_dict(job.params.head), job.settings.source.spacing
    space = make_source_space(head, spacing)
    job.save(
        describe_sources(head, space, Head(Path(job.input.template)), spacing), job.output.sources
    )
    with disk.whole(job.output.space) as partial:
        space.save(partial)


run(main)
