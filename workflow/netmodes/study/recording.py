"""A recording: its files, and the labels in its name."""

import json
import logging
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from netmodes import limits
from netmodes.errors import InputError
from netmodes.study.endings import OF_FIL, OTHERS, ending_of, stem_of
from netmodes.text import read_text

log = logging.getLogger(__name__)

_LONG = {"sub": "subject", "ses": "session", "acq": "acquisition", "proc": "processing"}


@dataclass(frozen=True)
class Recording:
    """One run's paths and BIDS entities. It holds no data: `open_recording` reads that."""

    path: Path
    name: str  # such as sub-01_task-motor_run-1
    entities: dict[str, str]
    datatype: str  # meg, eeg or parcels
    #: Further files by their role: events, channels, electrodes, coordsystem, sessions, scans, and
    #: HCP's own. A derivative that has no events may fall back on its raw run's, raw_events.
    sidecars: dict[str, Path] = field(default_factory=dict)
    #: JSON sidecars, from the most general to the most specific.
    metadata_files: tuple[Path, ...] = ()
    #: Likewise, the ``events.json`` files that describe the columns of its events.
    event_dictionaries: tuple[Path, ...] = ()

    @property
    def subject(self) -> str:
        """The label, without ``sub-``."""
        return self.entities["subject"]

    def metadata(self) -> dict[str, Any]:
        """The JSON sidecars joined, with later ones overriding earlier ones."""
        return {k: v for path in self.metadata_files for k, v in read_sidecar(path).items()}

    def stated(self, key: str) -> Any:
        """A sidecar's value that we can do without, or None."""
        return self._hints.get(key)

    @cached_property
    def _hints(self) -> dict[str, Any]:
        return {k: v for path in self.metadata_files for k, v in read_hints(path).items()}

    @property
    def ending(self) -> str:
        """The ending that tells its format, such as ``.fif.gz``, in lower case."""
        return ending_of(self.path.name)

    def data_files(self) -> list[Path]:
        """The file or folder, with its further parts, its binary companions and its markers."""
        folder, stem = self.path.parent, stem_of(self.path.name)
        parts = re.sub(r"split\\-0*1(?!\d)", r"split-\\d+", re.escape(stem))
        companions = rf"{parts}(-\d+)?\.(fif|eeg|vmrk|fdt|dat)"
        if self.ending in (".con", ".sqd"):
            companions = r"[^.].*_(markers|headshape)\..*"  # but not the ._ files of macOS
        elif self.ending == ".fif.gz":
            companions = rf"{parts}(-\d+)?\.fif(-\d+)?\.gz"
        elif self.ending in OTHERS:
            names = [stem + ending for ending in OTHERS[self.ending]]
            if self.ending == ".bin":
                names += [stem.removesuffix("_meg") + ending for ending in OF_FIL]
            companions = "|".join(map(re.escape, names))
        others = [path for path in folder.iterdir() if re.fullmatch(companions, path.name)]
        return sorted({self.path, *others})

    def fill(self, pattern: str) -> Path:
        """A path from the config, with this recording's subject and session in it."""
        return fill(pattern, subject=self.subject, session=self.entities.get("session", ""))


def fill(pattern: str, **labels: str) -> Path:
    """A path from a pattern such as ``sub-{subject}-trans.fif``. Other braces stay as they are."""
    for name, label in labels.items():
        pattern = pattern.replace(f"{{{name}}}", label)
    return Path(pattern).expanduser()


def entities_of(name: str) -> dict[str, str]:
    """A BIDS file name's labels, under their long keys such as ``subject``."""
    pairs = (part.partition("-") for part in stem_of(name).split("_"))
    return {_LONG.get(key, key): label for key, dash, label in pairs if dash}


def same_label(one: str, other: str) -> bool:
    """Labels are text, but ``1`` and ``01`` are the same number."""
    return one == other or (one.isdecimal() and other.isdecimal() and int(one) == int(other))


def applies_to(file: Path, entities: Mapping[str, str], ignore: Collection[str]) -> bool:
    """BIDS' inheritance: a recording has every label in the file's name, but those to `ignore`."""
    return all(
        same_label(label, entities.get(key, ""))
        for key, label in entities_of(file.name).items()
        if key not in ignore
    )


def read_sidecar(path: Path) -> dict[str, Any]:
    """A JSON file of the user's, however it was saved."""
    try:
        content = json.loads(read_text(path, limits.TABLE_BYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Correct it.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} should hold a JSON object, in braces. Correct it.")
    return content


def read_hints(path: Path) -> dict[str, Any]:
    """A sidecar that we can do without, so a broken one is only a warning."""
    try:
        return read_sidecar(path)
    except InputError as error:
        log.warning("%s Until then it is not used.", error)
        return {}
