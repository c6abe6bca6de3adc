"""Whether a recording is to be Maxwell-filtered, and with which further files."""

import logging
from dataclasses import dataclass
from pathlib import Path

from netmodes.config.stages import Maxwell
from netmodes.errors import InputError
from netmodes.study.recording import Recording, entities_of
from netmodes.text import require_file

log = logging.getLogger(__name__)

#: How BIDS names each, after the subject and the session.
ENDINGS = {"calibration": "acq-calibration_meg.dat", "cross_talk": "acq-crosstalk_meg.fif"}
#: The states of a recording. Only raw MEGIN data can be filtered.
RAW, SHIELDED, FILTERED, OTHER, NO_MEG = "raw", "shielded", "filtered", "other", "no MEG"


@dataclass(frozen=True)
class SiteFiles:
    """The fine calibration and the cross-talk matrix of one MEGIN system."""

    calibration: Path | None = None
    cross_talk: Path | None = None

    @property
    def paths(self) -> list[Path]:
        """Those that there are."""
        return [path for path in (self.calibration, self.cross_talk) if path]


def site_files(recording: Recording, settings: Maxwell) -> SiteFiles:
    """From the config, or else from beside the recording."""
    if settings.enabled is False or recording.datatype != "meg":
        return SiteFiles()
    found: dict[str, Path | None] = {}
    for role, ending in ENDINGS.items():
        if pattern := getattr(settings, role):
            found[role] = recording.fill(pattern)
        else:
            found[role] = min(recording.path.parent.glob(f"sub-*_{ending}"), default=None)
    return SiteFiles(**found)


def position_files(recording: Recording) -> list[Path]:
    """Return the files of head positions beside a recording that have its labels in their name."""

    def labels(path: Path) -> dict[str, str]:
        found = entities_of(path.name).items()
        return {key: label for key, label in found if key not in ("split", "processing")}

    beside = recording.path.parent.glob("sub-*_headpos.*") if recording.datatype == "meg" else ()
    return sorted(
        path
        for path in beside
        if path.suffix in (".pos", ".txt") and labels(path) == labels(recording.path)
    )


def is_to_be_filtered(recording: Recording, state: str, settings: Maxwell) -> bool:
    """Raw MEGIN data is, if the config asks, if it was shielded, or if it has the site's files."""
    if settings.enabled is False or state not in (RAW, SHIELDED):
        return False
    is_asked = settings.enabled is True
    return is_asked or state == SHIELDED or bool(site_files(recording, settings).paths)


def files_to_filter_with(recording: Recording, state: str, settings: Maxwell) -> SiteFiles | None:
    """None if a recording in that `state` is to stay as it is."""
    if settings.enabled is True and state == OTHER:
        raise InputError(
            f"{recording.path} is no continuous MEGIN recording with its projectors unapplied, so "
            "it cannot be Maxwell-filtered. Set preprocess.maxwell to auto."
        )
    if settings.enabled is False and state == SHIELDED:
        log.warning(
            "%s was recorded with active shielding, which distorts it. Set preprocess.maxwell to "
            "auto, or use its SSS derivative.",
            recording.name,
        )
    if not is_to_be_filtered(recording, state, settings):
        return None
    files = site_files(recording, settings)
    for path in files.paths:
        require_file(path)
    return files
