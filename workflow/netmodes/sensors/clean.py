"""Clean one subject's recordings, run by run, and record every decision."""

import logging
from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from netmodes.config.inputs import Study
from netmodes.config.stages import Preprocess
from netmodes.errors import InputError, listing
from netmodes.sensors import artefacts
from netmodes.sensors.artefacts import BadData
from netmodes.sensors.classifier import wide_copy
from netmodes.sensors.covariance import as_covariance, data_rank, require_independent_signals
from netmodes.sensors.filters import filter_data, passband
from netmodes.sensors.ica import Unmixing
from netmodes.sensors.loud import mark_loud
from netmodes.sensors.mains import mains_lines
from netmodes.sensors.maxwell import MaxwellFilter, with_all_meg
from netmodes.sensors.noise import EmptyRoom, EmptyRooms
from netmodes.sensors.resample import load_continuous, load_epoched
from netmodes.sensors.spectra import median_spectra
from netmodes.study.channels import require_channels, sensor_groups, signal_picks
from netmodes.study.formats import Data, is_epoched
from netmodes.study.marks import SEAM, is_mark, row_labels
from netmodes.study.maxwell import SiteFiles, files_to_filter_with
from netmodes.study.reader import open_recording
from netmodes.study.recording import Recording
from netmodes.study.tables import Table, as_number

log = logging.getLogger(__name__)

#: The layouts whose trials have been through ICA already.
CLEANED_TRIALS = ("hcp", "mne-bids-pipeline")


@dataclass
class Overrides:
    """What the user decided for one subject, by recording."""

    bads: dict[str, list[str]] = field(default_factory=dict)
    ica: dict[str, list[int]] = field(default_factory=dict)
    tolerances: dict[str, float | None] = field(default_factory=dict)


@dataclass
class Run:
    """A recording on its way through cleaning. Its data changes in place."""

    recording: Recording
    data: Data
    events: Table
    #: The channels that are largely NaN.
    empty: list[str]
    room: EmptyRoom | None
    #: The data in the band that the classifiers want, if one is to be asked.
    wide: Data | None = None

    def onsets(self) -> dict[str, np.ndarray]:
        """The events' seconds by their labels, without those that mark bad data or a seam."""
        times = np.array([as_number(cell) for cell in self.events.get("onset")])
        labels = np.array(row_labels(self.events))
        return {
            label: times[(labels == label) & np.isfinite(times)]
            for label in dict.fromkeys(labels.tolist())
            if not is_mark(label)
        }


@dataclass
class Cleaner:
    """Resamples, filters and marks one subject's runs. Without `empty_rooms`, none is sought."""

    study: Study
    settings: Preprocess
    seed: int
    overrides: Overrides
    empty_rooms: EmptyRooms | None

    def clean(self, recording: Recording, folder: Path) -> dict[str, Any]:
        """Write the cleaned data and its covariances to `folder`, and return the record."""
        log.info("Cleaning %s", recording.path)
        opened = open_recording(recording, self.study)
        events, epoched = opened.events(), is_epoched(opened.data)
        site = files_to_filter_with(recording, opened.maxwell_state, self.settings.maxwell)
        load = load_epoched if epoched else load_continuous
        data, empty, is_gap = load(with_all_meg(opened) if site else opened, self.settings.sfreq)
        room = self.empty_rooms.matching(recording, data.info) if self.empty_rooms else None
        run = Run(recording, data, events, empty, room)
        record = {
            "name": recording.name,
            "source": str(recording.path),
            "entities": recording.entities,
            "file": f"{recording.name}_{'epo' if epoched else 'raw'}.fif",
            "n_samples": len(data.times),
            "sfreq": self.settings.sfreq,
            "native_sfreq": opened.data.info["sfreq"],
            "events": asdict(events),
            "spectra_before": median_spectra(data),
            "seams": [] if epoched else data.annotations.onset.tolist(),
            "mains": [],
            "maxwell": None,
            **opened.decisions,
        }
        # Filters would fill these in.
        dropouts = np.zeros(0, bool) if epoched else artefacts.find_dropouts(data)
        if site:
            record["maxwell"] = self._maxwell_filter(run, site)
            data.pick(opened.info.ch_names)
        if recording.datatype != "parcels":
            record["mains"] = self._filter(run)
        elif empty:
            raise InputError(f"{recording.path}: {listing(empty)} are NaN. Remove them.")

        bad = BadData(data, recording.path)
        bad.add(is_gap, "NaN samples")
        if epoched:
            marked = artefacts.marked_trials(events, self.study.event_labels)
            for reason, is_marked in marked.items():
                if self.settings.bad_spans or reason == SEAM:
                    bad.add(is_marked, reason)
        else:
            bad.add(dropouts, artefacts.NO_SIGNAL)
            bad.add_spans([(time, 0, SEAM) for time in record["seams"]])
            bad.add_spans(artefacts.marked_spans(opened) if self.settings.bad_spans else [])
        if recording.datatype != "parcels":
            record |= self._clean_sensors(run, bad, folder)
        data.save(folder / record["file"])
        return record | {
            "bad_spans": bad.spans,
            "bad_trials": bad.trials,
            "bad_share": float(bad.mask.mean()),
            "passband": passband(data.info),
            "spectra_after": median_spectra(data),
        }

    def _maxwell_filter(self, run: Run, site: SiteFiles) -> dict[str, Any]:
        """A channel that is bad in the run or its room is rebuilt in both: they get one filter."""
        maxwell = MaxwellFilter(run.recording, run.data.info, site, self.settings.maxwell)
        for name, reason in self._known_bads(run).items():
            maxwell.add_bads([name], reason)
        if self.settings.detect_bads:
            maxwell.find_bads(run.data)
            if run.room:
                maxwell.find_bads(run.room.raw, " in the empty room")
        maxwell.apply(run.data)
        if run.room:
            maxwell.apply(run.room.raw)
        return maxwell.record()

    def _filter(self, run: Run) -> list[float]:
        """The run and its empty room alike. Returns the lines of the mains that were removed."""
        if self._wants_ica(run) and self.settings.ica.classifier:
            run.wide = wide_copy(run.data, self.settings)
        mains = mains_lines(run.data, self.settings)
        filter_data(run.data, self.settings, mains)
        if run.room:
            run.room.filter_like(run.data.info, self.settings.notch, mains)
        return mains

    def _wants_ica(self, run: Run) -> bool:
        is_cleaned = is_epoched(run.data) and self.study.layout in CLEANED_TRIALS
        return self.settings.ica.enabled and not is_cleaned

    def _clean_sensors(self, run: Run, bad: BadData, folder: Path) -> dict[str, Any]:
        data, name = run.data, run.recording.name
        covariance = bad.covariance()
        loudest = artefacts.loudest_channel(data.info, covariance)
        reasons = self._mark_channels(run, covariance)
        _reference(data)
        jumps = artefacts.find_jumps(data, self.settings.jump, bad.seams)
        bad.add(jumps, "a jump")

        if data.info["projs"] or jumps.any():
            covariance = bad.covariance()
        require_independent_signals(data.info, covariance, run.recording.path)
        ranks = data_rank(data.info, covariance)
        unmixing = self._remove_components(run, bad, ranks, folder)
        n_removed = Counter(component["sensors"] for component in unmixing.removed)
        ranks = {kind: rank - n_removed[kind] for kind, rank in ranks.items()}
        limits = self._mark_loud(run, bad)

        if unmixing.fitted or limits:
            covariance = bad.covariance()
        stored = as_covariance(covariance, data.ch_names, int(np.sum(~bad.mask)))
        stored.save(folder / f"{name}_data-cov.fif")
        if run.room:
            run.room.covariance(data.info, unmixing.fitted).save(folder / f"{name}_noise-cov.fif")

        # Rebuilt channels stay marked as bad, so the inverse, which gains nothing, skips them.
        kinds = dict(zip(data.ch_names, data.get_channel_types(), strict=True))
        rebuilt = [n for n in reasons if kinds[n] == "eeg"] if self.settings.interpolate else []
        if rebuilt:
            others = [each for each in reasons if each not in rebuilt]
            data.interpolate_bads(reset_bads=False, exclude=others, origin="auto")
        return {
            "bad_channels": reasons,
            "loudest_channel": loudest,
            "interpolated": rebuilt,
            "ica": unmixing.removed if unmixing.fitted else None,
            "classifiers": unmixing.classifiers,
            "loud_limits": limits,
            "rank": ranks,
            "empty_room": run.room.description if run.room else None,
        }

    def _known_bads(self, run: Run) -> dict[str, str]:
        """By the study, the config, and what could not be read; each with its reason."""
        name, data = run.recording.name, run.data
        listed = require_channels(
            self.overrides.bads.get(name, []), data.ch_names, f"preprocess.bads ({name})"
        )
        return (
            dict.fromkeys(run.room.bads if run.room else [], "bad in the empty room")
            | dict.fromkeys(run.empty, "NaN")
            | dict.fromkeys(data.info["bads"], "marked in the study")
            | dict.fromkeys(listed.values(), "config")
        )

    def _mark_channels(self, run: Run, covariance: np.ndarray) -> dict[str, str]:
        data, reasons = run.data, self._known_bads(run)
        data.info["bads"] = [name for name in data.ch_names if name in reasons]
        if len(signal_picks(data.info)):
            reasons |= artefacts.find_bad_channels(data.info, covariance, self.settings.detect_bads)
        data.info["bads"] = [name for name in data.ch_names if name in reasons]
        good = sensor_groups(data.info)
        for kind, picks in sensor_groups(data.info, exclude=()).items():
            if len(good.get(kind, ())) < len(picks) / 2:
                raise InputError(
                    f"{run.recording.path}: most {kind.upper()} channels are bad "
                    f"({listing(f'{n}: {why}' for n, why in reasons.items())}). Leave the run out."
                )
        return {name: reasons[name] for name in data.info["bads"]}

    def _remove_components(
        self, run: Run, bad: BadData, ranks: dict[str, int], folder: Path
    ) -> Unmixing:
        name = run.recording.name
        unmixing = Unmixing(name, self.settings.ica, self.seed, self.overrides.ica.get(name))
        if run.wide is not None:
            run.wide.info["bads"] = list(run.data.info["bads"])
            _reference(run.wide)
            if not is_epoched(run.wide):
                run.wide.set_annotations(run.data.annotations)
        if self._wants_ica(run):
            onsets = [time for times in run.onsets().values() for time in times]
            unmixing.clean(bad, run.wide, ranks, onsets, folder)
        return unmixing

    def _mark_loud(self, run: Run, bad: BadData) -> dict[str, float]:
        loud, name = self.settings.loud, run.recording.name
        tolerance = self.overrides.tolerances.get(name, loud.tolerance if loud.enabled else None)
        return mark_loud(bad, tolerance, run.onsets()) if tolerance else {}


def _reference(data: Data) -> None:
    """Give EEG the average of its good channels as its reference, and apply all projectors."""
    if "eeg" in sensor_groups(data.info):
        _drop_average_reference(data)
        data.set_eeg_reference("average", projection=True, ch_type="eeg")
    data.apply_proj()


def _drop_average_reference(data: Data) -> None:
    """A reference that the file brings may include channels that we now know to be bad."""
    with data.info._unlock():
        data.info["projs"] = [
            p for p in data.info["projs"] if "average eeg" not in p["desc"].lower()
        ]
