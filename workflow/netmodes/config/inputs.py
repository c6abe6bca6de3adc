"""The blocks that say what the study is: its files, its conditions and its anatomy."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from netmodes.config.base import (
    Block,
    Label,
    Labels,
    Listed,
    Name,
    Selection,
    Texts,
    Where,
    as_list,
    key,
)
from netmodes.statistics.weights import weights_problem

_RECORDING = re.compile(r"sub-[^_]+(_[a-z]+-[^_]+)+")
#: What a file's name has beyond its recording's: its folder, its part and its ending.
_OF_A_FILE = re.compile(r".*[/\\](?=sub-)|_split-\d+|(_([me]eg|raw|parcels)|[_-]epo)(\.\w+)*/?$")


def _entries(given: Any) -> Any:
    return given.split(",") if isinstance(given, str) else as_list(given)


def _excluded(entry: str) -> str:
    """Return a subject's bare label, or a recording's name that starts with ``sub-``."""
    name = _OF_A_FILE.sub("", entry)
    if re.match(r"(ses|run|task|acq|proc)-", name):
        raise ValueError(
            f"'{entry}' names no subject. Write it as in sub-02_{name}, or choose for all subjects "
            "with study.sessions, study.task or study.runs"
        )
    label = name.removeprefix("sub-")
    return f"sub-{label}" if _RECORDING.fullmatch(f"sub-{label}") else label


class Study(Block):
    root: str | None = key(None, "The study's folder. Required unless `simulation` is given.")
    layout: Literal["bids", "hcp", "mne-bids-pipeline", "parcels"] = key(
        "bids", "How the folder is organised; see [inputs](../docs/inputs.md)."
    )
    task: Labels = key([], "The task, or several. May be left out if the folder holds just one.")
    datatype: Literal["meg", "eeg"] | None = key(
        None, "Which recordings to use. May be left out if the folder holds just one kind."
    )
    subjects: Labels = key([], "The subjects to use. Empty means all.")
    exclude: Annotated[
        list[Annotated[str, AfterValidator(_excluded)]], BeforeValidator(_entries)
    ] = key(
        [],
        "Subjects, sessions or recordings to leave out, such as `[sub-07, sub-03_ses-1, "
        "sub-02_task-x_run-2]`. Nothing is left out in any other way.",
    )
    sessions: Labels = key([], "The sessions to use. Empty means all.")
    runs: Labels = key([], "The runs to use. Empty means all.")
    acquisition: Label | None = key(None, "Use only files with this `acq-` label.")
    processing: Label | None = key(
        None, "Use files with this `proc-` label, such as `sss`, in place of the raw ones."
    )
    sensors: Annotated[list[Literal["meg", "mag", "grad", "eeg"]], Listed] = key(
        [], "Sensor types to use, such as `[meg, eeg]`. Empty means those of `datatype`."
    )
    montage: str | None = key(
        None,
        "An MNE montage's name, or a file of electrode positions. Otherwise the study's own "
        "positions are used, or else a standard montage that matches the channel names.",
    )
    rename: dict[str, str] = key({}, "New names for channels, such as `{A1: Fp1}`.")
    channel_types: dict[str, Literal["eeg", "eog", "ecg", "emg", "misc"]] = key(
        {}, "Types that override the file's and the sidecar's, such as `{EXG1: eog}`."
    )
    event_labels: Texts = key(
        [],
        "Labels such as `boundary` that are events, and no marks of seams or bad data. Those that "
        "a `where`, `previous` or `next` names are added.",
    )
    trigger_channel: str | None = key(
        None,
        "Take the events from this channel's codes and the file's annotations, and not from "
        "`events.tsv`. Without that table, the usual stimulus channel is read anyway.",
    )
    trigger_mask: Annotated[int, Field(ge=1, lt=2**32)] | None = key(
        None, "The bits that make up a code, such as 255 for the first eight. By default 65535."
    )
    empty_room: str | None = key(
        None, "An empty-room recording to use. The path may hold `{subject}` and `{session}`."
    )
    lock: Literal["TFLA", "TEMG", "TIM", "TRESP"] | None = key(
        None, "HCP only: what trials are locked to. By default `TEMG` (motor) or `TIM` (memory)."
    )

    @property
    def excluded_recordings(self) -> list[str]:
        """The entries of `exclude` that name less than a subject. A job is given only its own."""
        entries = self.exclude if "exclude" in self.model_fields_set else []
        return [entry for entry in entries if _RECORDING.fullmatch(entry)]

    @property
    def sensor_types(self) -> list[str]:
        """`sensors`, or else those of the datatype."""
        return list(self.sensors) or [self.datatype or "meg"]


class Condition(Selection):
    name: Name = key(..., "The name of the condition's folder.")
    where: Where = key(
        ...,
        "Columns of `events.tsv`, each with a value, a list, or a block of `min`, `max`, "
        "`starts_with` and `not`. A row must match every column. `task`, `session` and `run` work "
        "too.",
    )


class Contrast(Block):
    name: Name = key(..., "The name of the contrast's folder.")
    conditions: list[str] = key(
        [], "Two conditions, for first minus second; or more, for any difference among them."
    )
    weights: dict[str, float] = key(
        {}, "In place of `conditions`: a weight for each condition. They must sum to zero."
    )
    of: str | None = key(None, "In place of `conditions`: the condition that has the `regressor`.")
    regressor: str | None = key(
        None, "A column of numbers in `events.tsv`, which coupling may follow from trial to trial."
    )

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> "Contrast":
        if sum(map(bool, (self.conditions, self.weights, self.of or self.regressor))) != 1:
            raise ValueError("give one of these: conditions; weights; or `of` with a regressor")
        if bool(self.of) != bool(self.regressor):
            raise ValueError("`of` and `regressor` go together, as in {of: go, regressor: rt}")
        if self.weights and (problem := weights_problem(self.weights.values())):
            raise ValueError(f"weights: {problem}")
        return self

    @property
    def used_conditions(self) -> list[str]:
        """The conditions whose data it takes."""
        weighted = [name for name, weight in self.weights.items() if weight]
        return [self.of] if self.of else self.conditions or weighted

    @property
    def is_pair(self) -> bool:
        """Whether it lists two conditions, of which the second is subtracted from the first."""
        return len(self.conditions) == 2


class Effect(Block):
    name: Name = key(..., "The name of the effect's folder.")
    of: str = key(..., "The condition or contrast whose networks may differ between subjects.")
    column: str = key(
        ...,
        "The column to test: labels of groups, or numbers. It may be in `participants.tsv`, "
        "in `phenotype/`, or in the tables of sessions and scans.",
    )
    covariates: Texts = key([], "Further columns, of numbers or labels, to allow for.")
    categorical: Texts = key([], "Those of its columns whose numbers are codes, as for sites.")
    continuous: Texts = key([], "Those of its columns that are scores, even if they have `Levels`.")

    @model_validator(mode="after")
    def _kinds_name_its_columns(self) -> "Effect":
        for name in (*self.categorical, *self.continuous):
            if name not in (self.column, *self.covariates):
                raise ValueError(f"'{name}' is neither its column nor one of its covariates")
            if name in self.categorical and name in self.continuous:
                raise ValueError(f"'{name}' cannot be both categorical and continuous")
        return self

    def kind_of(self, column: str) -> Literal["auto", "categorical", "continuous"]:
        """Return how one of its columns is to be read."""
        if column in self.categorical:
            return "categorical"
        return "continuous" if column in self.continuous else "auto"


class Anatomy(Block):
    subjects_dir: str | None = key(
        None, "FreeSurfer's subjects folder. Without it everyone gets the built-in template."
    )
    subject: str = key(
        "sub-{subject}",
        "The name of a subject's folder in `subjects_dir`. It may hold `{subject}` and "
        "`{session}`.",
    )
    use_template: Labels = key([], "Subjects who get the template although `subjects_dir` is set.")
    trans: str | None = key(
        None,
        "A head-to-MRI transform (`-trans.fif`); the path may hold `{subject}` and `{session}`. "
        "Otherwise the T1's BIDS landmarks are used, or else a fit to fiducials and head shape.",
    )
    scale_template: bool = key(
        True, "Scale the template to the digitised head, unless `trans` gives the transform."
    )
    max_error_mm: float = key(10, "Warn when head points lie further off the scalp.", gt=0)
    conductivity: tuple[float, float, float] = key(
        (0.3, 0.006, 0.3), "Brain, skull and scalp in S/m. MEG alone uses only the first."
    )


class SimulatedNetwork(Block):
    parcels: Texts = key(..., "The Desikan parcels that hold its sources.", min_length=1)
    freq: float = key(..., "Its frequency in Hz.", gt=0)
    amplitude: float = key(20, "Each source's peak moment in nA·m.", ge=0)
    time: float | None = key(
        None, "Seconds from each event to its burst. Without it the network waxes and wanes."
    )
    width: float = key(0.3, "The burst's full width at half height in seconds.", gt=0)
    shape: Literal["hann", "box"] = key("hann", "The burst swells and fades, or starts and stops.")
    trial_type: str | None = key(None, "Plant it only in trials of this type.")
    group: Literal["a", "b"] | None = key(None, "Plant it only in subjects of this group.")
    follows: Literal["loudness", "brightness"] | None = key(
        None, "The stimulus feature that its amplitude follows."
    )
    coupling: Literal["phase", "envelope"] = key(
        "phase", "Its sources share one oscillation with lags, or only their amplitude."
    )
    kind: Literal["burst", "power", "locking"] = key(
        "burst",
        "What happens at its times: a coupled rhythm appears, a steadily coupled one loses power, "
        "or sources of constant power lock their phases.",
    )
    loss: float = key(0.6, "The share of its power that the kind `power` loses.", ge=0, le=1)


class Simulation(Block):
    system: Literal["neuromag", "ctf151", "ctf275", "eeg"] = key("neuromag", "The sensors.")
    n_subjects: int = key(8, "Subjects, who alternate between the groups `a` and `b`.", ge=1)
    n_trials: int = key(60, "Events for each subject.", ge=1)
    interval: float = key(2.5, "Seconds that a trial lasts.", gt=0)
    trial_types: Texts = key(["demo"], "Labels that the events take in turn.", min_length=1)
    sfreq: float = key(200, "The recordings' sampling rate in Hz.", ge=100)
    networks: Annotated[list[SimulatedNetwork], Listed] = key([], "What is planted.")
    strength: float = key(1, "Multiplies every amplitude; 0 plants nothing.", ge=0)
    heads: Literal["template", "own"] = key(
        "template",
        "Plant through the head model that the analysis assumes, or give each subject its own "
        "sources within the parcels, sensor positions and skull.",
    )

    @property
    def subjects(self) -> list[str]:
        """Their labels: 01, 02 and so on."""
        return [f"{number:02d}" for number in range(1, self.n_subjects + 1)]
