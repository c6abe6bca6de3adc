"""Label components with mne-icalabel's networks: ICLabel for EEG, and MEGnet for MEG."""

import logging
from typing import Any

import mne

from netmodes.config.stages import Ica, Preprocess
from netmodes.notes import warnings_to_log
from netmodes.sensors.filters import filter_data
from netmodes.sensors.mains import mains_lines
from netmodes.study.formats import Data, is_epoched

log = logging.getLogger(__name__)

NAMES = {"eeg": "ICLabel", "meg": "MEGnet"}
#: The networks' classes, in their order. Those without a name are kept.
CLASSES = {
    "eeg": ("", "muscle", "eyes", "heart", "", "one channel", ""),
    "meg": ("", "eyes", "heart", "eyes"),
}
#: The band in Hz that both were trained on, and the least of it that must have been recorded.
BAND, LOWEST_TOP = (1, 100), 75
#: MEGnet's sampling rate, the seconds that it needs, and the most that it is given.
MEGNET_RATE, FEWEST_SECONDS, MOST_SECONDS = 250, 61, 180


def wide_copy(unfiltered: Data, settings: Preprocess) -> Data:
    """The data in the classifiers' band, as far as it was recorded."""
    wide = unfiltered.copy()
    top = BAND[1] if wide.info["lowpass"] > BAND[1] else None
    settings = settings.model_copy(update={"l_freq": BAND[0], "h_freq": top})
    filter_data(wide, settings, mains_lines(wide, settings))
    return wide


def obstacle(wide: Data, kind: str) -> str:
    """What the data lacks for the classifier of that kind of sensor; or nothing."""
    if wide.info["highpass"] > BAND[0] or wide.info["lowpass"] < LOWEST_TOP:
        return f"lacks some of {BAND[0]} to {LOWEST_TOP} Hz"
    if is_epoched(wide) and len(wide.times) < wide.info["sfreq"]:
        return "lacks trials of a second"
    if kind == "meg" and (is_epoched(wide) or wide.times[-1] < FEWEST_SECONDS):
        return "lacks a continuous minute"
    if kind == "meg" and not len(mne.pick_types(wide.info, meg="mag", ref_meg=False)):
        return "lacks magnetometers"
    return ""


def label(ica: Any, wide: Data, kind: str, settings: Ica) -> dict[int, str]:
    """The components that are artefacts with at least the settings' probability."""
    from mne_icalabel.iclabel import iclabel_label_components
    from mne_icalabel.megnet import megnet_label_components

    with warnings_to_log(log, NAMES[kind]):  # they concern what `obstacle` has weighed already
        if kind == "eeg":
            # ICLabel fills in what lies above half the rate, but is misled by an empty band.
            rate = min(wide.info["sfreq"], round(2 * wide.info["lowpass"]))
            seen = wide.copy().resample(rate) if rate < 2 * BAND[1] else wide
            chances = iclabel_label_components(seen, ica, inplace=False, backend="onnx")
        else:
            seen = wide.copy().crop(0, min(MOST_SECONDS, wide.times[-1])).resample(MEGNET_RATE)
            chances = megnet_label_components(seen, ica)
    wanted = {"eyes", "heart", *(("muscle", "one channel") if settings.muscle else ())}
    found = {}
    for number, own in enumerate(chances):
        name = CLASSES[kind][own.argmax()]
        if name in wanted and own.max() >= settings.probability:
            found[number] = f"{name} ({NAMES[kind]}: {own.max():.0%})"
    return found
