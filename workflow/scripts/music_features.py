from pathlib import Path

from adapter import Job, run

from netmodes import disk
from netmodes.config.continuous import Windowed
from netmodes.stimulus.masks import MASK
from netmodes.stimulus.music import music_features
from netmodes.text import as_tsv


def main(job: Job) -> None:
    grid, audio = job.block(Windowed, job.wildcards.model), job.settings.stimulus.features
    table = music_features(Path(audio or "").expanduser(), window=grid.window, step=grid.step)
    table[MASK] = table.index.isin(table.attrs["masked"]).astype(int)
    disk.write_text(job.output.table, as_tsv(table.reset_index().to_dict("records")))


run(main)
