"""Align a recording's head frame with the anatomy, and measure how well that went."""

import logging
from pathlib import Path
from typing import Any

import mne
import nibabel
import numpy as np
from mne.transforms import Transform, apply_trans, fit_matched_points
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from netmodes.config.inputs import Anatomy, Study
from netmodes.errors import InputError
from netmodes.sources import hcp
from netmodes.sources.anatomy import Head, landmark_files, transform_pattern
from netmodes.sources.head_size import scaled_surface, usable_size
from netmodes.study.head_shape import ELECTRODE, FEWEST_POINTS, FIDUCIAL, SHAPE, digitised
from netmodes.study.landmarks import named_landmarks
from netmodes.study.recording import Recording, read_sidecar

log = logging.getLogger(__name__)

#: From the 4D head frame (x forward, y left) to MNE's (x right, y forward).
FROM_4D = np.array([[0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1.0]])


def coregister(
    info: mne.Info, recording: Recording, head: Head, study: Study, anatomy: Anatomy
) -> tuple[Transform, dict[str, Any]]:
    """The head-to-MRI transform, and a record of its source and its error in mm.

    The record's ``size`` is the factor by which the anatomy must be scaled for the transform.
    """
    trans, method = _given_transform(info, recording, head, study, anatomy) or (None, "")
    size = 1.0
    if trans is None:
        if head.is_template and anatomy.scale_template:
            size = usable_size(_fitted_size(info, head), recording.name)
        trans, method = _fitted_transform(info, recording, head, study, size)
    points, scalp = apply_trans(trans, digitised(info, ELECTRODE, SHAPE)), read_scalp(head, size)
    error = None
    if len(points) >= FEWEST_POINTS and scalp is not None:
        nearest = KDTree(scalp["rr"]).query(points)[1]
        gaps = np.vecdot(points - scalp["rr"][nearest], scalp["nn"][nearest])
        error = 1000 * float(np.median(np.abs(gaps)))
    elif len(ours := digitised(info, FIDUCIAL)) == 3 and head.fiducial_files():
        gaps = apply_trans(trans, ours) - size * _mri_fiducials(head)
        error = 1000 * float(np.linalg.norm(gaps, axis=1).mean())
    if error is not None and error > anatomy.max_error_mm:
        log.warning(
            "%s: coregistration by %s is off by %.1f mm, above anatomy.max_error_mm (%g). Look at "
            "it in the report, and give a better transform in anatomy.trans.",
            recording.name,
            method,
            error,
            anatomy.max_error_mm,
        )
    record = {"method": method, "size": size, "error_mm": error, "head_points": _in_mm(points)}
    return trans, record


def _in_mm(points: np.ndarray, most: int = 700) -> list[list[float]]:
    stride = len(points) // most + 1
    return np.round(1000 * points[::stride], 1).tolist()


def alignment(
    info: mne.Info, trans: Transform, head: Head, bem: Any, size: float
) -> dict[str, Any]:
    """Points in the anatomy's frame, in mm, from which the report draws the sensors on the head."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    meg = positions[mne.pick_types(info, meg=True, ref_meg=False, exclude=())]
    eeg = positions[mne.pick_types(info, eeg=True, exclude=())]
    if len(meg):
        meg = apply_trans(info["dev_head_t"], np.unique(meg, axis=0))
    surface = read_scalp(head, size) or bem["surfs"][0]
    return {
        "meg": _in_mm(apply_trans(trans, meg)),
        "eeg": _in_mm(apply_trans(trans, eeg)),
        "surface": _in_mm(surface["rr"], 2100),
    }


def read_scalp(head: Head, size: float) -> dict[str, Any] | None:
    """As MNE's surface in metres, or None if the anatomy has none."""
    if (path := head.scalp_file()) is None:
        return None
    if path.suffix == ".fif":
        return scaled_surface(mne.read_bem_surfaces(path, on_defects="warn")[0], size)
    points, triangles = mne.read_surface(path)
    return scaled_surface({"rr": points / 1000, "tris": triangles}, size)


def _mri_fiducials(head: Head) -> np.ndarray:
    files = head.fiducial_files()
    if not files:
        raise InputError(
            f"{head.folder} has neither bem/{head.folder.name}-fiducials.fif nor "
            "mri/transforms/talairach.xfm to align by. Give a transform in anatomy.trans."
        )
    if files[0].suffix == ".fif":
        found = mne.io.read_fiducials(files[0])[0]
    else:
        found = mne.coreg.get_mni_fiducials(head.folder.name, head.folder.parent)
    return np.array([each["r"] for each in sorted(found, key=lambda each: each["ident"])], float)


def _given_transform(
    info: mne.Info, recording: Recording, head: Head, study: Study, anatomy: Anatomy
) -> tuple[Transform, str] | None:
    """From the config, from HCP or from the T1's landmarks, with which of them it is."""
    if pattern := transform_pattern(head, anatomy):
        path = recording.fill(pattern)
        return _read_transform(path), f"the transform {path}"
    if head.hcp_files:
        return Transform("head", "mri", hcp.head_to_mri(head.hcp_files)), "HCP's transform"
    ours = digitised(info, FIDUCIAL)
    session = recording.entities.get("session")
    files = [] if head.is_template else landmark_files(study, recording.subject, session)
    if files and len(ours) == 3:
        matrix = fit_matched_points(ours, _bids_landmarks(files[0], files[1], head, session))
        return Transform("head", "mri", matrix), f"the landmarks in {files[1].name}"
    return None


def _fitted_transform(
    info: mne.Info, recording: Recording, head: Head, study: Study, size: float
) -> tuple[Transform, str]:
    """To the anatomy at that `size`, from whatever was digitised."""
    ours, theirs = digitised(info, FIDUCIAL), size * _mri_fiducials(head)
    if len(ours) < 3:
        log.warning("%s has no fiducials, so its head frame is taken on trust.", recording.name)
        lpa, nasion, rpa = theirs[:3]
        matrix = np.linalg.inv(mne.transforms.get_ras_to_neuromag_trans(nasion, lpa, rpa))
        if study.layout == "hcp":
            matrix = matrix @ FROM_4D
        return Transform("head", "mri", matrix), "the head frame"
    if not _has_shape(info, head):
        return Transform("head", "mri", fit_matched_points(ours, theirs)), "a fit to fiducials"
    return _fit_shape(info, head, size).trans, "a fit to fiducials and head shape"


def _fitted_size(info: mne.Info, head: Head) -> float:
    """Of the digitised head, beside the anatomy's. Without fiducials nothing can be fitted."""
    if len(ours := digitised(info, FIDUCIAL)) < 3:
        return 1.0
    if _has_shape(info, head):
        return float(_fit_shape(info, head, None).scale[0])
    return float(pdist(ours).sum() / pdist(_mri_fiducials(head)).sum())


def _has_shape(info: mne.Info, head: Head) -> bool:
    return len(digitised(info, ELECTRODE, SHAPE)) >= FEWEST_POINTS and bool(head.scalp_file())


def _fit_shape(info: mne.Info, head: Head, size: float | None) -> mne.coreg.Coregistration:
    """Move the anatomy at that `size` onto the head points. With None, the size is fitted too."""
    named = dict(zip(("lpa", "nasion", "rpa"), _mri_fiducials(head), strict=True))
    fit = mne.coreg.Coregistration(
        info, head.folder.name, head.folder.parent, named, on_defects="warn"
    )
    if size is None:
        fit.set_scale_mode("uniform")
    else:
        fit.set_scale([size] * 3)
    fit.fit_fiducials().fit_icp(10, nasion_weight=2)
    return fit.omit_head_shape_points(0.015).fit_icp(20, nasion_weight=2)


def _read_transform(path: Path) -> Transform:
    try:
        trans = mne.read_trans(path)
    except (OSError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is no transform ({error}). Save one from `mne coreg`.") from error
    if {trans.from_str, trans.to_str} != {"head", "MRI (surface RAS)"}:
        raise InputError(f"{path} is not between head and MRI. Save one from `mne coreg`.")
    return trans if trans.from_str == "head" else mne.transforms.invert_transform(trans)


def _bids_landmarks(image: Path, sidecar: Path, head: Head, session: str | None) -> np.ndarray:
    """From the T1's voxels, through the scanner's frame, to FreeSurfer's surfaces, in metres."""
    listed = read_sidecar(sidecar)["AnatomicalLandmarkCoordinates"]
    landmarks = named_landmarks(listed, session, sidecar)
    conformed = head.folder / "mri/T1.mgz"
    if len(landmarks) < 3 or not conformed.exists():
        raise InputError(
            f"Aligning by {sidecar} needs LPA, NAS and RPA in it, and {conformed}. Add what is "
            "missing, or give a transform in anatomy.trans."
        )
    header = nibabel.load(conformed).header
    to_surface = header.get_vox2ras_tkr() @ header.get_ras2vox() @ nibabel.load(image).affine
    voxels = np.array([landmarks[name] for name in ("lpa", "nasion", "rpa")])
    return apply_trans(to_surface, voxels) / 1000
