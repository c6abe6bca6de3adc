"""What planning asks of the analyses of continuous data: their spans, windows and features."""

import logging
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Generic, Protocol, TypeVar

from netmodes.config.bands import Morlet
from netmodes.connectivity.grid import WindowGrid
from netmodes.errors import InputError, number_range
from netmodes.planning.analysis import Analysis
from netmodes.resources.needs import MB, Need, Workload
from netmodes.resources.sizes import FLOAT32, Shape
from netmodes.stimulus.features import (
    audio_seconds,
    fits_span,
    is_audio,
    require_same_length,
    window_features,
)
from netmodes.study.spans import Stretch, find_spans, grid_of, require_equal_lengths
from netmodes.survey.findings import Findings

log = logging.getLogger(__name__)


class SlidingWindows(Protocol):
    """A block of the config that gives the windows' length and step, in seconds."""

    window: float
    step: float


Keys = TypeVar("Keys", bound=SlidingWindows)


class ContinuousAnalysis(Analysis, Generic[Keys]):
    """An analysis of windows that slide over spans. `Keys` is its block of the config."""

    is_packed = True
    #: The config's key that selects its spans, if one does.
    span_key: str = ""
    #: Whether a subject's spans follow one another in its tensor. Else they are averaged.
    joins_spans = True

    @property
    def block(self) -> Keys:
        """Return the analysis's own block of the config."""
        return getattr(self.settings, self.name)

    def spans(self, subject: str) -> list[Stretch]:
        """Return the spans of a subject's runs that the analysis would use."""
        block, _, key = self.span_key.partition(".")
        span = getattr(getattr(self.settings, block), key)
        runs = self.survey.runs(subject, self.name)
        return find_spans(runs, span, self.settings.preprocess.sfreq)

    def grid(self, span: Stretch) -> WindowGrid:
        """Return a span's windows."""
        return grid_of(span, self.settings.preprocess.sfreq, self.block.window, self.block.step)

    def n_windows(self, subject: str) -> int:
        """Return the most windows that the subject's tensor can have."""
        try:
            lengths = [span.n_samples for span in self.spans(subject)]
        except InputError:  # reported by the checks, and again by the subject's job
            return 0
        n_samples = sum(lengths) if self.joins_spans else max(lengths)
        return math.ceil(n_samples / self.settings.preprocess.sfreq / self.block.step)

    def subject_shape(self, model: str, subject: str) -> Shape:
        """Return the shape of windows, the wavelets' frequencies or one band, and edges."""
        n_freqs = self.block.n_freqs if isinstance(self.block, Morlet) else 1
        return Shape(self.n_windows(subject), n_freqs, self.sizes.n_edges)

    def subject_need(self, job: Workload) -> Need:
        """Estimate a job that writes its tensor as it goes, and holds the series four times."""
        series = FLOAT32 * self.sizes.n_parcels * job.data.n_samples
        tensor = job.own_shape.n_bytes
        return Need(600 * MB + 4 * series, self.stored_bytes(job.own_shape), tensor / 2e7)

    def series(self) -> str | None:
        """Return the file of a subject's whole runs."""
        return self.survey.paths.continuous

    def check(self, findings: Findings) -> None:
        """Check each subject's spans, and that those which must be equally long are."""
        windows: dict[str, int] = {}
        for subject in findings.readable:
            with findings.gather(subject):
                spans = self.spans(subject)
                counts = [len(self.grid(span).starts) for span in spans]
                if isinstance(self.block, Morlet):
                    shortest = min((span.run for span in spans), key=lambda run: run.n_samples)
                    seconds = shortest.n_samples / self.settings.preprocess.sfreq
                    self.block.require_fit(self.name, seconds, shortest.name)
                windows |= self.check_subject(subject, spans, counts)
        with findings.gather():
            require_equal_lengths(windows, self.block.step, self.span_key)

    def check_subject(
        self, subject: str, spans: list[Stretch], counts: list[int]
    ) -> dict[str, int]:
        """Check `spans` of so many windows. Return the counts that must all be equal, by name."""
        return {}

    def describe(self, subjects: Sequence[str]) -> Iterator[str]:
        """Yield a line on how many spans there are, and how long they last."""
        spans, sfreq = [self.spans(subject) for subject in subjects], self.settings.preprocess.sfreq
        seconds = [round(sum(span.n_samples for span in own) / sfreq) for own in spans]
        yield f"{self.name}: {number_range(map(len, spans))} spans, {number_range(seconds)} s"


class StimulusAnalysis(ContinuousAnalysis[Keys]):
    """One whose spans each play the same stimulus, with features on the same windows."""

    span_key = "stimulus.span"

    def check_subject(
        self, subject: str, spans: list[Stretch], counts: list[int]
    ) -> dict[str, int]:
        """Check that the features cover the spans, and return each span's number of windows."""
        if len(set(counts)) == 1:
            self._check_features(subject, spans)
        return {span.name: count for span, count in zip(spans, counts, strict=True)}

    def _check_features(self, subject: str, spans: list[Stretch]) -> None:
        stimulus, sfreq = self.settings.stimulus, self.settings.preprocess.sfreq
        table, grid = next(iter(self.survey.feature_files(subject)), None), self.grid(spans[0])
        if table and is_audio(table):
            _check_audio(table, spans[0], sfreq, grid)
            table = None
        if table or stimulus.blocks:
            window_features(table, stimulus, spans, grid, sfreq)


def _check_audio(path: Path, span: Stretch, sfreq: float, grid: WindowGrid) -> None:
    if (seconds := audio_seconds(path)) is None:
        log.warning("The length of %s can be checked only once its features are made.", path)
        return
    n_windows = int((seconds - grid.window) / grid.step + 1e-4) + 1
    if not fits_span(n_windows, grid, span.n_samples / sfreq):
        require_same_length(path, seconds, span.run.name, span.n_samples / sfreq, 0)
