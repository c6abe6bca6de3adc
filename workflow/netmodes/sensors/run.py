"""A recording on its way through cleaning, and a place for those that wait for their session."""

import pickle
from collections.abc import Iterator, MutableMapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from netmodes.sensors.artefacts import BadData
from netmodes.sensors.noise import EmptyRoom
from netmodes.study.formats import Data, is_epoched
from netmodes.study.marks import is_mark, row_labels
from netmodes.study.recording import Recording
from netmodes.study.run_record import RunRecord
from netmodes.study.tables import Table, as_number

#: A continuous run with fewer good seconds than this tells nothing about its artefacts.
FEWEST_SECONDS = 5


@dataclass
class Run:
    """A recording on its way through cleaning. Its data changes in place."""

    recording: Recording
    data: Data
    events: Table
    bad: BadData
    room: EmptyRoom | None
    #: What was decided so far, for ``record.json``.
    record: RunRecord
    #: The bad channels, each with its reason.
    bad_channels: dict[str, str] = field(default_factory=dict)
    #: The samples or trials in which a good channel is flat.
    is_flat: np.ndarray | None = None
    #: The rank of MEG and of EEG, and the covariance of all channels, as last measured.
    ranks: dict[str, int] = field(default_factory=dict)
    covariance: np.ndarray | None = None
    #: The data in the band that the classifiers want, if one is to be asked.
    wide: Data | None = None

    @property
    def name(self) -> str:
        """The recording's name, such as ``sub-01_task-motor_run-1``."""
        return self.recording.name

    @property
    def n_good(self) -> int:
        """The number of good samples, in all trials if it has those."""
        count = int(np.sum(~self.bad.mask))
        return count * len(self.data.times) if is_epoched(self.data) else count

    @property
    def is_short(self) -> bool:
        """Whether it is a continuous run of a few seconds, such as a false start."""
        return not is_epoched(self.data) and self.n_good < FEWEST_SECONDS * self.data.info["sfreq"]

    def onsets(self) -> dict[str, np.ndarray]:
        """Return the events' seconds by their labels, without BAD and boundary annotations."""
        times = np.array([as_number(cell) for cell in self.events.get("onset")])
        labels = np.array(row_labels(self.events))
        return {
            label: times[(labels == label) & np.isfinite(times)]
            for label in dict.fromkeys(labels.tolist())
            if not is_mark(label)
        }


class RunsOnDisk(MutableMapping[str, Run]):
    """Runs by their names, kept in a scratch `folder` so that a session need not fit in memory.

    Each access gives a copy, so a run that was changed must be stored again.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files: dict[str, Path] = {}

    def __getitem__(self, name: str) -> Run:
        with self.files[name].open("rb") as file:
            return pickle.load(file)

    def __setitem__(self, name: str, run: Run) -> None:
        with self.files.setdefault(name, self.folder / name).open("wb") as file:
            pickle.dump(run, file, pickle.HIGHEST_PROTOCOL)

    def __delitem__(self, name: str) -> None:
        self.files.pop(name).unlink()

    def __iter__(self) -> Iterator[str]:
        return iter(self.files)

    def __len__(self) -> int:
        return len(self.files)
