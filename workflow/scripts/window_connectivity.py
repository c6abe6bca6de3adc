from adapter import Job, run

from netmodes import store
from netmodes.config.continuous import Span, Windowed
from netmodes.shared_stages.windows import write_window_tensor
from netmodes.study.spans import ContinuousRun


def main(job: Job) -> None:
    runs = [ContinuousRun.from_record(each) for each in job.record(job.input.cleaned)["runs"]]
    write_window_tensor(
        store.load(job.input.series),
        runs,
        job.block(Span, job.params.span_key),
        job.block(Windowed, job.wildcards.model),
        job.params.joins_spans,
        job.output.tensor,
        job.lineage,
    )


run(main)
