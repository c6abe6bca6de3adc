"""The blocks of the stages that the analyses share."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from netmodes.config.base import Block, Count, Listed, Positive, Texts, key


class Switchable(Block):
    """A block for which ``false`` is short for ``{enabled: false}``."""

    @model_validator(mode="before")
    @classmethod
    def _switch(cls, given: Any) -> Any:
        return {"enabled": given} if isinstance(given, bool | str) else given


class Ica(Switchable):
    enabled: bool = key(True, "Remove artefacts' components. `ica: false` also switches it off.")
    scope: Literal["run", "session"] = key(
        "run",
        "Fit an ICA to each run, or one to all runs of a session. Choose `session` where "
        "conditions are whole runs, so that each of them loses the same components.",
    )
    n_components: int = key(20, "Components for each ICA and kind of sensor.", ge=2)
    threshold: float = key(
        0.5, "Remove components that correlate this much with the eyes or heart.", gt=0, le=1
    )
    exclude: dict[str, Annotated[list[Annotated[int, Field(ge=0)]], Listed]] = key(
        {},
        "Components to remove in place of the automatic choice, by recording, such as "
        "`{sub-01_task-x_run-1: [0, 3]}`. Each run's ICA is saved in `clean/`.",
    )
    muscle: bool = key(True, "Beside eyes and heart, remove muscles and channels that often pop.")
    classifier: bool = key(
        False,
        "Also ask ICLabel or MEGnet, on the ICA that they were trained for, which has other "
        "numbers for `exclude`. Needs the extra `classifier`.",
    )
    probability: float = key(0.8, "How sure the classifier must be of an artefact.", ge=0.5, le=1)


class Loud(Switchable):
    enabled: bool = key(
        True,
        "Leave out what is far louder than the rest of its run. `loud: false` switches it off.",
    )
    tolerance: Positive = key(1, "Multiplies the limits that each run's own data gives.")
    tolerances: dict[str, Positive | None] = key(
        {}, "The same by subject or recording, such as `{sub-01: 1.5}`. `null` keeps everything."
    )


class Maxwell(Switchable):
    enabled: bool | Literal["auto"] = key(
        "auto",
        "Maxwell-filter raw MEGIN data. `auto` does so if either of the site's files is found, or "
        "if active shielding was on. `maxwell: true` and `maxwell: false` work too.",
    )
    calibration: str | None = key(
        None,
        "The site's fine calibration; the path may hold `{subject}` and `{session}`. By default "
        "the `acq-calibration_meg.dat` beside the recording.",
    )
    cross_talk: str | None = key(None, "Likewise its cross-talk file, `acq-crosstalk_meg.fif`.")
    st_duration: Annotated[float, Field(ge=1)] | None = key(
        None, "Seconds of each window of temporal SSS, such as 10, for metal in or near the head."
    )
    movement: bool = key(
        True,
        "Compensate head movement, if the head coils were on or a `_headpos.pos` file lies beside "
        "the run.",
    )


class Preprocess(Block):
    l_freq: Positive | None = key(1, "The high-pass edge in Hz, or `null` for none.")
    h_freq: Positive | None = key(48, "The low-pass edge in Hz, or `null` for none.")
    notch: Annotated[list[Positive], Listed] = key([], "Frequencies to notch out, in Hz.")
    mains: Literal["auto", "keep"] | Positive = key(
        "auto",
        "The mains frequency to remove, with its harmonics. `auto` takes the sidecar's or the "
        "file's, and 50 or 60 Hz wherever the spectrum shows it.",
    )
    sfreq: Positive = key(256, "Every recording is resampled to this rate in Hz.")
    bads: dict[str, Texts] = key(
        {}, "Further bad channels, by subject or recording, such as `{sub-01: [T7]}`."
    )
    detect_bads: bool = key(
        True, "Also mark channels that are noisy or unlike their neighbours. Flat ones always are."
    )
    interpolate: bool = key(True, "Rebuild bad EEG channels by spherical splines.")
    bad_spans: bool = key(True, "Leave out spans that the file or `events.tsv` marks as `BAD`.")
    jump: Positive | None = key(
        1e-12, "Leave out where a magnetometer moves by more tesla than this in one sample."
    )
    field_correction: int = key(
        1,
        "For OPMs, the order of the homogeneous field correction: 1 removes a uniform field, 2 its "
        "gradients too, and 0 or `false` nothing.",
        ge=0,
        le=3,
    )
    maxwell: Maxwell = key(Maxwell, "Maxwell filtering (SSS).")
    ica: Ica = key(Ica, "Independent component analysis.")
    loud: Loud = key(Loud, "Spans and trials with pops, movements or bursts of muscle.")

    @model_validator(mode="after")
    def _band(self) -> Self:
        if not (self.l_freq or 0) < (self.h_freq or self.sfreq / 2):
            raise ValueError("l_freq must be below h_freq")
        if max([self.h_freq or 0, *self.notch]) >= self.sfreq / 2:
            raise ValueError(f"h_freq and notch must be below half of sfreq, {self.sfreq / 2:g} Hz")
        return self


class Epochs(Block):
    tmin: float = key(..., "The epoch's start in seconds from the event.")
    tmax: float = key(..., "The epoch's end in seconds from the event.")
    shift: float = key(
        0, "Seconds from each trigger to the event itself, such as a screen's delay.", ge=-60, le=60
    )
    margin: Annotated[float, Field(ge=0)] | None = key(
        None, "Seconds cut on each side for the wavelets. By default 1.25, or more if they need it."
    )
    reject: dict[Literal["eeg", "mag", "grad"], Positive] = key(
        {}, "Drop trials whose peak-to-peak range is larger, in V, T or T/m: `{eeg: 200e-6}`."
    )
    min_trials: int = key(5, "Stop if a subject has fewer trials in a condition.", ge=2)

    @model_validator(mode="after")
    def _order(self) -> Self:
        if self.tmin >= self.tmax:
            raise ValueError("tmin must be before tmax")
        return self


class Source(Block):
    method: Literal["wmne", "eloreta", "lcmv"] = key(
        "wmne", "The paper's depth-weighted minimum norm, eLORETA, or an LCMV beamformer."
    )
    spacing: Literal["ico4", "ico5", "oct5", "oct6"] = key(
        "oct6", "The grid of sources: 2562, 10242, 1026 or 4098 a hemisphere."
    )
    depth: float = key(0.8, "The exponent of depth weighting for `wmne`; 0 is none.", ge=0, le=10)
    lambda2: Positive = key(1 / 9, "Regularisation of `wmne` and `eloreta`, 1/SNR².")
    lcmv_loading: float = key(
        0.05, "For `lcmv`: the share of the data's mean variance added to its diagonal.", ge=0, le=1
    )
    noise: Literal["auto", "empty_room", "baseline", "diagonal"] = key(
        "auto", "The noise covariance. `auto` is the empty room if there is one, else diagonal."
    )
    baseline: tuple[float | None, float | None] = key(
        (None, 0), "The seconds of each epoch for `noise: baseline`; `null` is the epoch's edge."
    )
    noise_loading: float = key(
        0.05, "The share of its mean variance that is added to the noise's diagonal.", gt=0, le=1
    )


class Parcels(Block):
    atlas: str = key(
        "aparc",
        "`aparc` is Desikan's 68 parcels. Or another annotation in the subject's `label/` folder; "
        "an atlas of `netmodes fetch`, such as `schaefer100`; the path of an annotation, with "
        "`{hemi}` and perhaps `{subject}` in it; or that of a volume in MNI space.",
    )
    method: Annotated[
        Literal["pca", "mean", "center"],
        BeforeValidator(lambda v: "center" if v == "centre" else v),
    ] = key("pca", "A parcel's first principal component, its sources' mean, or its centre vertex.")


class Decomposition(Switchable):
    enabled: bool = key(
        True,
        "With `decomposition: false`, conditions and contrasts get their networks and no model.",
    )
    tensor: Literal["concatenated", "group"] = key(
        "concatenated",
        "What is factored for conditions and contrasts: the subjects' tensors joined in time, as "
        "in the paper, or the change that they share, which finds far more in real data.",
    )
    max_rank: int = key(40, "Ranks from 1 to this are fitted.", ge=1, le=500)
    repeats: int = key(20, "Random starts at each rank.", ge=1, le=10_000)
    rank: Literal["auto"] | Annotated[int, Field(ge=1, le=500)] = key(
        "auto", "The final model's rank. `auto` takes the most salient, by our variant of DIFFIT."
    )
    center: bool = key(
        False,
        "Subtract each subject's time mean; time courses become signed. "
        "The group's change is left as it is.",
    )
    solver: Literal["streaming", "tensorly"] = key(
        "streaming", "`tensorly` is the reference. It is slow, and holds the whole tensor."
    )
    tol: float = key(
        1e-8,
        "Stop when an iteration changes the fit by less. Starts that are not among the best three "
        "at 30 times this stop there.",
        ge=0,
    )
    max_iter: Count = key(1000, "Stop after this many iterations.")
    polish_iter: int = key(15, "Iterations of the final model on the full tensor.", ge=0)
    basis_size: Count | None = key(
        None, "Basis vectors for the time and edge modes. By default 64 + 3 × the largest rank."
    )

    @property
    def largest_rank(self) -> int:
        """Of all that are fitted. A fixed rank may lie beyond the sweep."""
        return self.max_rank if self.rank == "auto" else max(self.max_rank, self.rank)


class Statistics(Block):
    n_surrogates: int = key(5000, "Surrogates or permutations for each test.", ge=1, le=10**6)
    alpha: float = key(0.05, "The family-wise error rate.", gt=0, lt=1)
    edge_p: Annotated[float, Field(gt=0, le=0.05)] | None = key(
        None,
        "In the search for networks, an edge counts once its own one-sided p-value is below this. "
        "By default it is 0.5 over the number of edges. For EEG, 0.005 gives a p-value that "
        "depends less on the source grid.",
    )
    surrogate: Literal["shift", "phase"] = key(
        "shift", "Circular shifts, or random Fourier phases as in the papers."
    )
    correction: Literal["max", "paper"] = key(
        "max", "The maximum statistic, or the papers' thresholds, which do not hold `alpha`."
    )

    @property
    def of_time_courses(self) -> dict[str, Any]:
        """Return the keys that the tests of components' time courses take as arguments."""
        return self.model_dump(exclude={"edge_p"})

    @model_validator(mode="after")
    def _enough(self) -> Self:
        if self.alpha * (self.n_surrogates + 1) < 1:
            least = math.ceil(1 / self.alpha) - 1
            raise ValueError(f"nothing can reach alpha with fewer than {least} surrogates")
        return self
