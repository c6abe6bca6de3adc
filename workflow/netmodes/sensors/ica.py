"""Unmix a run into independent components, and remove those that are artefacts."""

import logging
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mne
import numpy as np

from netmodes.config.stages import Ica
from netmodes.errors import InputError
from netmodes.sensors import classifier
from netmodes.sensors.artefacts import NO_SIGNAL, BadData
from netmodes.sensors.components import Components, in_head_frame, maps_of
from netmodes.sensors.eyes import find_eyes
from netmodes.sensors.heart import find_heart
from netmodes.sensors.muscle import find_muscles, find_single_channels
from netmodes.study.channels import sensor_groups
from netmodes.study.formats import Data, is_epoched

log = logging.getLogger(__name__)

MOST_SAMPLES = 40_000
#: Trials are unmixed if they hold this many samples for each weight of the unmixing matrix.
SAMPLES_PER_WEIGHT = 20
FASTICA: dict[str, Any] = {"method": "fastica", "max_iter": 400}
#: Picard finds the solution of extended infomax, on which the classifiers were trained, sooner.
INFOMAX: dict[str, Any] = {
    "method": "picard",
    "max_iter": 200,
    "fit_params": {"ortho": False, "extended": True, "tol": 1e-4},
}


@dataclass
class Unmixing:
    """One run's ICAs: one for MEG and one for EEG, whose components are numbered after MEG's."""

    name: str
    settings: Ica
    seed: int
    #: The components that the user listed, in place of our choice.
    chosen: list[int] | None
    fitted: list[Any] = field(default_factory=list)
    removed: list[dict[str, Any]] = field(default_factory=list)
    #: The classifier that labelled each kind of sensor's components, where one did.
    classifiers: dict[str, str] = field(default_factory=dict)

    @property
    def n_components(self) -> int:
        """Of the ICAs so far."""
        return sum(ica.n_components_ for ica in self.fitted)

    def clean(
        self,
        bad: BadData,
        wide: Data | None,
        ranks: dict[str, int],
        onsets: Sequence[float],
        folder: Path,
    ) -> None:
        """Take the artefacts out of ``bad.data``. `wide` is that data for a classifier."""
        data = bad.data
        for kind, picks in sensor_groups(data.info).items():
            count = min(self.settings.n_components, ranks[kind])
            if is_epoched(data) and _n_good(bad) < SAMPLES_PER_WEIGHT * count**2:
                log.info("%s has too few samples for ICA.", self.name)
                continue
            ica, labelled = self._fit(bad, wide, kind, picks, count)
            if self.chosen is None:
                found = find_artefacts(Components(ica, data, bad.mask), onsets, self.settings)
                found = labelled | found
            else:
                own = {number - self.n_components for number in self.chosen}
                found = dict.fromkeys(own.intersection(range(ica.n_components_)), "config")
                if found and ica.n_iter_ >= ica.max_iter:
                    log.warning(
                        "The ICA of %s did not settle, so another kind of processor may number its "
                        "components differently. Check in the report that preprocess.ica.exclude "
                        "removed those that you meant.",
                        self.name,
                    )
            self._remove(ica, data, kind, dict(sorted(found.items())))
            ica.save(folder / f"{self.name}_{kind}-ica.fif")
        if self.chosen and max(self.chosen) >= self.n_components:
            has = f"components 0 to {self.n_components - 1} only" if self.fitted else "no ICA"
            raise InputError(f"preprocess.ica.exclude: {self.name} has {has}.")

    def _fit(
        self, bad: BadData, wide: Data | None, kind: str, picks: list[int], count: int
    ) -> tuple[Any, dict[int, str]]:
        """The ICA, and the components that a classifier takes for artefacts."""
        if wide is not None:
            if not (obstacle := classifier.obstacle(wide, kind)):
                ica = _fitted(wide, bad.mask, picks, count, self.seed, INFOMAX)
                self.classifiers[kind] = classifier.NAMES[kind]
                return ica, classifier.label(ica, wide, kind, self.settings)
            log.warning(
                "%s %s, which %s needs. Its %s components are judged without it.",
                *(self.name, obstacle, classifier.NAMES[kind], kind.upper()),
            )
        # A few samples more or less renumber the components, and users' configs list them by
        # number. So this fit keeps the samples that it was released with. Flat ones do no harm.
        # Where it does not settle, even rounding renumbers them, which rules out float32.
        with bad.ignoring(NO_SIGNAL):
            return _fitted(bad.data, bad.mask, picks, count, self.seed, FASTICA), {}

    def _remove(self, ica: Any, data: Data, kind: str, reasons: dict[int, str]) -> None:
        names, maps = maps_of(ica)
        points = in_head_frame(ica.info, names)
        for number, reason in reasons.items():
            weights = maps[number] / np.abs(maps[number]).max()
            self.removed.append(
                {
                    "component": self.n_components + number,
                    "reason": reason,
                    "sensors": kind,
                    "map": np.column_stack([points, weights]).round(4).tolist(),
                }
            )
        ica.exclude = list(reasons)
        if ica.exclude:
            ica.apply(data)
        self.fitted.append(ica)


def find_artefacts(
    components: Components, onsets: Sequence[float], settings: Ica
) -> dict[int, str]:
    """The components to remove, each with its first reason. `onsets` are the events' seconds."""
    verdicts = [
        *find_heart(components, onsets, settings.threshold),
        *find_eyes(components, settings.threshold),
    ]
    if settings.muscle:
        verdicts += [*find_muscles(components), *find_single_channels(components)]
    reasons: dict[int, str] = {}
    for number, reason in verdicts:
        reasons.setdefault(int(number), reason)
    return reasons


def _n_good(bad: BadData) -> int:
    return int(np.sum(~bad.mask)) * len(bad.data.times)


def _fitted(
    data: Data, is_bad: np.ndarray, picks: list[int], count: int, seed: int, how: dict[str, Any]
) -> Any:
    """On evenly spaced samples where there are many. MNE skips a run's bad spans itself."""
    if is_epoched(data):
        data = data[~is_bad]
    n_samples = len(data.times) * (len(data) if is_epoched(data) else 1)
    ica = mne.preprocessing.ICA(count, rng=seed, **how)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ica.fit(data, picks=picks, decim=math.ceil(n_samples / MOST_SAMPLES))
    for warning in caught:  # it need not settle: Gaussian components never do
        log.info("ICA: %s", warning.message)
    return ica
