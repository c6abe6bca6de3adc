"""The blocks of the six further analyses. Defaults are those of each one's paper."""

from typing import Annotated, Literal

from pydantic import Field

from netmodes.config.base import Block, Count, Name, Positive, Selection, Texts, Where, key
from netmodes.config.stages import SUBTRACT_EVOKED, Band, Cycles, Metric, Morlet, morlet_keys

Taper = Literal["hamming", "boxcar"]
AutoOrCount = Literal["auto"] | Annotated[int, Field(ge=0)]
WINDOW = "The windows' length in seconds."
STEP = "Seconds from one window to the next."
TAPER = "The weights of the samples in a window."


class Span(Selection):
    where: Where = key(
        {}, "The events that start a span, as in `conditions`. Empty means each run."
    )
    offset: float = key(0, "Seconds from the event, or the run's start, to the span's start.")
    duration: Positive | None = key(
        None, "The span's length in seconds. By default it ends with the event or the run."
    )


class Stimulus(Block):
    features: str | None = key(
        None,
        "A table with a `time` column in seconds from the stimulus's onset, or an audio file. "
        "The path may hold `{subject}`.",
    )
    columns: Texts = key([], "The features to use. Empty means all.")
    blocks: dict[Name, Where] = key(
        {},
        "Features that are 1 during some events and 0 otherwise, such as "
        "`{movement: {trial_type: [T1, T2]}}`.",
    )
    span: Span = key(Span, "Where in the recordings the stimulus plays.")


class Windowed(Morlet):
    metric: Metric
    window: Positive
    step: Positive
    taper: Taper


_MUSIC = morlet_keys(2, 35, 42, (3, 12))
_REST = morlet_keys(1, 30, 59, (3, 12))
_INDUCED = morlet_keys(2, 20, 37, (3, 7))


class Naturalistic(Windowed):
    metric: Metric = key("wpli", "The measure of coupling within a window.")
    fmin: Positive = _MUSIC[0]
    fmax: Positive = _MUSIC[1]
    n_freqs: int = _MUSIC[2]
    cycles: Cycles = _MUSIC[3]
    window: Positive = key(3, WINDOW)
    step: Positive = key(1, STEP)
    taper: Taper = key("hamming", TAPER)


class Coupled(Windowed):
    metric: Metric = key("pli", "The measure of coupling within a window.")
    fmin: Positive = _REST[0]
    fmax: Positive = _REST[1]
    n_freqs: int = _REST[2]
    cycles: Cycles = _REST[3]
    window: Positive = key(3, WINDOW)
    step: Positive = key(1, STEP)
    taper: Taper = key("boxcar", TAPER)
    span: Span = key(Span, "The data to use. A subject's spans are joined in time.")
    group: str = key("group", "The column of `participants.tsv` that holds the two groups.")
    participants: str | None = key(None, "A table to read in place of `participants.tsv`.")
    rank: Literal["auto"] | Count = key(
        "auto", "Components in each group. `auto` explains 95% of the spectral unfolding."
    )
    shared_spectral: AutoOrCount = key("auto", "Components whose spectrum the groups share.")
    shared_spatial: AutoOrCount = key("auto", "Components whose edges the groups share.")
    repeats: Count = key(50, "Runs from random starts, which are clustered into stable networks.")
    tol: float = key(1e-6, "Stop when an iteration changes the fit by less.", ge=0)
    max_iter: Count = key(1000, "Stop after this many iterations.")


class ChangePoints(Band):
    nodes: Literal["sensors", "parcels"] = key("sensors", "Sensors need no anatomy.")
    fmin: Positive = key(1, "The band's lower edge in Hz, before the Hilbert transform.")
    fmax: Positive = key(40, "The band's upper edge in Hz.")
    thresholds: tuple[Positive, Positive] | None = key(
        None, "The lowest and highest λ. By default they follow from the data's own distances."
    )
    n_thresholds: Count = key(51, "Values of λ between those two.")
    keep: float = key(0.1, "The share of detected points, by frequency, to keep.", gt=0, le=1)


class Induced(Morlet):
    nodes: Literal["parcels", "vertices"] = key(
        "parcels", "Vertices lie on the grid of `source.spacing`, the same for all subjects."
    )
    fmin: Positive = _INDUCED[0]
    fmax: Positive = _INDUCED[1]
    n_freqs: int = _INDUCED[2]
    cycles: Cycles = _INDUCED[3]
    decim: Count = key(4, "Keep every this-many-th sample.")
    subtract_evoked: bool = key(False, SUBTRACT_EVOKED)


class FourierIca(Band):
    fmin: Positive = key(1, "The lowest frequency in Hz.")
    fmax: Positive = key(30, "The highest frequency in Hz.")
    window: Positive = key(3, WINDOW)
    step: Positive = key(1, STEP)
    n_components: int = key(20, "Components for each subject.", ge=2)
    repeats: int = key(100, "Runs of FastICA from random starts.", ge=2)
    min_stability: float = key(0.7, "Keep components whose ICASSO index is higher.", ge=0, le=1)


class EnvelopePca(Band):
    fmin: Positive = key(1, "The band's lower edge in Hz.")
    fmax: Positive = key(30, "The band's upper edge in Hz.")
    leakage: Literal["symmetric", "pairwise"] = key(
        "symmetric", "The correction. `symmetric` needs a data rank of at least the parcel count."
    )
    conditions: Texts = key([], "The two conditions to compare. Needed if there are more than two.")
    duration: Positive | None = key(
        None, "Each span's length in seconds. By default it ends with its event or run."
    )
    window: Positive = key(5, WINDOW)
    step: Positive = key(1, STEP)
    n_components: Count = key(10, "The most principal components to keep.")
    n_surrogates: int = key(1000, "Surrogates that set the components' noise level.", ge=19)
