"""One rhythm planted in one parcel, and the check that it comes out there."""

import mne
import numpy as np

from netmodes.simulate import signals
from netmodes.simulate.heads import Cortex
from netmodes.simulate.study import sensor_noise
from netmodes.sources import fsaverage

PARCEL, FREQ = "supramarginal-rh", 17


def planted_values(info, bem, rng, n_samples=5200):
    """(channel, sample) with a background, sensor noise, and the rhythm."""
    background, source = Cortex().lead_fields(info, bem, [PARCEL], rng)
    rhythm = 6e-8 * np.sin(2 * np.pi * FREQ * np.arange(n_samples) / info["sfreq"])
    values = sensor_noise(info, n_samples, rng)
    noise = 2e-9 * signals.pink_noise((background.shape[1], n_samples), info["sfreq"], rng)
    values[mne.pick_types(info, meg=True, eeg=True, ref_meg=False)] += (
        background @ noise + source * rhythm
    )
    return values


def neighbours(parcel=PARCEL):
    """The parcel, and those that touch it."""
    name, hemi = parcel.split("-")
    labels, names = fsaverage.desikan(hemi)
    corners = labels[fsaverage.surface("white", hemi)[1]]
    return {
        f"{names[label]}-{hemi}"
        for label in np.unique(corners[(corners == names.index(name)).any(axis=1)])
    }


def loudest(series):
    """The parcel with the most power at the rhythm's frequency."""
    wave = np.exp(2j * np.pi * FREQ * series["time"])
    return np.abs((series["series"] * wave).sum("time")).mean("trial").idxmax().item()
