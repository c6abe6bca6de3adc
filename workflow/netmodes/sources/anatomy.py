"""Whose anatomy a subject gets, and which of its files each stage reads."""

import glob
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netmodes.config.inputs import Anatomy, Study
from netmodes.errors import InputError, listing
from netmodes.sources.atlas_names import FETCHABLE, fetched_pattern
from netmodes.study import hcp
from netmodes.study.recording import Recording, fill, read_sidecar, same_label

TEMPLATE = "template"
HEMISPHERES = ("lh", "rh")
LAYERS = ("inner_skull", "outer_skull", "outer_skin")


@dataclass(frozen=True)
class Head:
    """A FreeSurfer subject folder. In HCP's layout, further files give the skull and transform."""

    folder: Path
    subject: str = TEMPLATE
    hcp_files: dict[str, Path] | None = None
    #: The session whose MRI it is, if the folder's name holds one.
    session: str | None = None

    @property
    def is_template(self) -> bool:
        """Whether it is the shared fsaverage, and nobody's own."""
        return self.subject == TEMPLATE

    def as_dict(self) -> dict[str, Any]:
        """As plain values, which Snakemake can compare between runs."""
        files = {role: str(path) for role, path in (self.hcp_files or {}).items()}
        names = {"folder": str(self.folder), "subject": self.subject, "session": self.session}
        return names | {"hcp_files": files}

    @classmethod
    def from_dict(cls, plain: Mapping[str, Any]) -> "Head":
        """The reverse of `as_dict`."""
        files = {role: Path(path) for role, path in plain["hcp_files"].items()}
        return cls(Path(plain["folder"]), plain["subject"], files or None, plain["session"])

    def cortex_files(self) -> list[Path]:
        """The surfaces that the source space is made from."""
        kinds = ("white", "sphere.reg")
        return [self.folder / f"surf/{hemi}.{kind}" for kind in kinds for hemi in HEMISPHERES]

    def skull_files(self, with_eeg: bool) -> list[Path]:
        """The surfaces that the BEM is made from: one for MEG, three with EEG."""
        if self.hcp_files:
            return list(self.hcp_files.values())
        layers = LAYERS if with_eeg else LAYERS[:1]
        return [self.folder / f"bem/{layer}.surf" for layer in layers]

    def scalp_file(self) -> Path | None:
        """The best surface to align head points with, if there is any."""
        for name in (f"{self.folder.name}-head.fif", "outer_skin.surf"):
            path = self.folder / "bem" / name
            if path.exists():
                return path
        return None

    def fiducial_files(self) -> list[Path]:
        """Marked fiducials, or the Talairach transform from which MNE estimates them."""
        names = (f"bem/{self.folder.name}-fiducials.fif", "mri/transforms/talairach.xfm")
        return [self.folder / name for name in names if (self.folder / name).exists()]

    def atlas_files(self, atlas: str) -> list[Path]:
        """Return both hemispheres' annotations. The subject's own go before fetched ones."""
        if "{hemi}" not in atlas:
            own = [self.folder / f"label/{hemi}.{atlas}.annot" for hemi in HEMISPHERES]
            if atlas not in FETCHABLE or any(path.exists() for path in own):
                return own
            atlas = fetched_pattern(atlas)
        labels = {"subject": self.subject, "session": self.session or ""}
        return [fill(atlas, hemi=hemi, **labels) for hemi in HEMISPHERES]


def find_head(
    subject: str,
    study: Study,
    anatomy: Anatomy,
    template: Path,
    recordings: Sequence[Recording] = (),
) -> Head:
    """Return the anatomy for a subject's `recordings`: their own, or the one in `template`."""
    root = Path(study.root or "").expanduser()
    if subject == TEMPLATE or any(same_label(subject, each) for each in anatomy.use_template):
        return Head(template)
    if study.layout == "hcp":
        return Head(root / subject / "T1w" / subject, subject, hcp.anatomy_files(root, subject))
    if not anatomy.subjects_dir:
        return Head(template)
    folder = fill(anatomy.subjects_dir, subject=subject) / fill(anatomy.subject, subject=subject)
    if "{session}" not in str(folder):
        return Head(folder, subject)
    session = _session_of_mri(str(folder), recordings, anatomy)
    return Head(fill(str(folder), session=session), subject, session=session)


def _session_of_mri(pattern: str, recordings: Sequence[Recording], anatomy: Anatomy) -> str:
    """Return the first recorded session that has a folder, or else that of the only folder.

    A subject has one anatomy, since each parcel's pattern is found from all runs together.
    """
    recorded = sorted({each.entities.get("session", "") for each in recordings})
    found = [each for each in recorded if fill(pattern, session=each).is_dir()]
    if len(found) > 1 and anatomy.trans:
        raise InputError(
            f"{listing(fill(pattern, session=each) for each in found)} are one subject's, who can "
            "have only one anatomy, and a transform fits only the MRI that it was made for. Write "
            "one session into anatomy.subject, and make every anatomy.trans for that MRI."
        )
    if not found:
        parts = pattern.split("{session}")
        name = re.compile("([a-zA-Z0-9+]+)".join(map(re.escape, parts)))
        paths = glob.glob("*".join(map(glob.escape, parts)))  # noqa: PTH207 (it may be absolute)
        others = [match[1] for match in map(name.fullmatch, paths) if match]
        found = others if len(others) == 1 else []
    return [*found, *recorded, ""][0]


def transform_pattern(head: Head, anatomy: Anatomy) -> str | None:
    """A transform to someone's own MRI does not fit the template that stands in for it."""
    return None if head.is_template and anatomy.subjects_dir else anatomy.trans


def landmark_files(study: Study, subject: str, session: str | None) -> list[Path]:
    """A T1 and its sidecar, if that has landmarks; one from the recording's session if possible."""
    folder = Path(study.root or "").expanduser() / f"sub-{subject}"
    images = sorted(
        folder.glob("**/anat/*_T1w.nii*"), key=lambda p: (f"ses-{session}_" not in p.name, p)
    )
    for image in images:
        sidecar = image.with_name(image.name.partition(".")[0] + ".json")
        if sidecar.exists() and read_sidecar(sidecar).get("AnatomicalLandmarkCoordinates"):
            return [image, sidecar]
    return []
