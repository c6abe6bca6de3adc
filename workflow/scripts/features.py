from adapter import Job, run

from netmodes.config.continuous import Windowed
from netmodes.stimulus.features import window_features
from netmodes.study.recording import fill
from netmodes.study.spans import ContinuousRun, common_grid, find_spans


def main(job: Job) -> None:
    stimulus, records = job.settings.stimulus, job.record(job.input.cleaned)["runs"]
    windows = job.block(Windowed, job.wildcards.model)
    runs, sfreq = [ContinuousRun.from_record(each) for each in records], records[0]["sfreq"]
    spans = find_spans(runs, stimulus.span, sfreq)
    pattern = next(iter(job.input.made), stimulus.features)
    table = fill(pattern, subject=job.wildcards.subject) if pattern else None
    grid = common_grid(spans, sfreq, windows.window, windows.step)
    job.save(window_features(table, stimulus, spans, grid, sfreq).to_dataset(), job.output.features)


run(main)
