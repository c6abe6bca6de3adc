"""Digitised heads with faults, sensors that MNE has no header for, and heads that move."""

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import Transform, apply_trans, rot_to_quat

from netmodes.simulate.study import sensor_info
from netmodes.study.head_shape import FIDUCIAL, SHAPE, digitised


def with_points(info, points):
    """Return a copy with further points of the head's shape."""
    info, more = info.copy(), mne.channels.make_dig_montage(hsp=points, coord_frame="head").dig
    with info._unlock():
        info["dig"] += more
    return info


def face_and_neck(rng, count):
    """Return points on a neck, and a quarter as many on a nose, that are not the template's."""
    angles, depths = rng.uniform(np.pi, 2 * np.pi, count), rng.uniform(-0.15, -0.04, count)
    neck = np.column_stack([0.06 * np.cos(angles), 0.06 * np.sin(angles) - 0.01, depths])
    down = rng.uniform(0.002, 0.05, count // 4)
    nose = np.column_stack([rng.normal(0, 0.005, len(down)), 0.125 + down / 2, -down])
    return np.vstack([neck, nose])


def opm_info(sfreq, rng):
    """Return 64 radial OPMs, 6.5 mm above the places of an EEG cap on the template."""
    places = [channel["loc"][:3] for channel in sensor_info("eeg", sfreq, rng)["chs"]]
    info = mne.create_info([f"S{number}-Z" for number in range(64)], sfreq, "mag")
    for channel, place in zip(info["chs"], places, strict=True):
        up = (place - [0, 0.01, 0.04]) / np.linalg.norm(place - [0, 0.01, 0.04])
        across = np.linalg.svd(up[None])[2][1]
        channel["loc"] = np.r_[place + 0.0065 * up, across, np.cross(up, across), up]
        channel["coil_type"] = FIFF.FIFFV_COIL_QUSPIN_ZFOPM_MAG2
    info["dev_head_t"] = Transform("meg", "head")
    head = sensor_info("ctf151", sfreq, rng)
    left, nasion, right = digitised(head, FIDUCIAL)
    shape = digitised(head, SHAPE)
    return info.set_montage(
        mne.channels.make_dig_montage({}, nasion, left, right, shape, coord_frame="head")
    )


def room_field(info, n_samples, rng):
    """Return what the sensors see of a uniform field of 8 pT."""
    directions = np.array([channel["loc"][9:] for channel in info["chs"]])
    return 8e-12 * directions @ rng.standard_normal((3, n_samples))


def sunk(info, metres, degrees=0):
    """Return the device-to-head transform after the head has sunk and nodded."""
    move = mne.transforms.translation(z=metres) @ mne.transforms.rotation(x=np.radians(degrees))
    return Transform("meg", "head", move @ info["dev_head_t"]["trans"])


def in_device(trans, points):
    """Return where points on the head are in the helmet."""
    return apply_trans(np.linalg.inv(trans["trans"]), points)


def as_positions(transforms):
    """Return MNE's ten columns for device-to-head transforms by their seconds."""
    return np.array(
        [
            [time, *rot_to_quat(each["trans"][:3, :3]), *each["trans"][:3, 3], 1, 0, 0]
            for time, each in transforms.items()
        ]
    )
