"""The rules' parameters: all that a job depends on, beside its input files.

They go on record with the job's outputs, and a job runs again when one of them has changed.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from netmodes.config.base import merged
from netmodes.orchestration.inputs import Wildcards
from netmodes.planning.analysis import Analyses
from netmodes.planning.continuous import ContinuousAnalysis
from netmodes.planning.searches import SearchAnalysis
from netmodes.provenance import versions
from netmodes.provenance.code import digest, environment_digest, imports
from netmodes.simulate.dataset import group_of
from netmodes.study.exclusions import EMPTY_ROOM, entries_of
from netmodes.study.participants import listed_columns
from netmodes.study.tables import column_key
from netmodes.study.variables import Variable
from netmodes.survey.survey import Survey

#: Keys on who is in the study, and on single subjects. No subject's rule may depend on them whole.
PERSONAL = (
    "study.subjects",
    "study.exclude",
    "simulation.n_subjects",
    "preprocess.bads",
    "preprocess.ica.exclude",
    "preprocess.loud.tolerances",
    "anatomy.use_template",
)
WINDOW_KEYS = ("metric", "fmin", "fmax", "n_freqs", "cycles", "window", "step", "taper")


class Params:
    """The rules' parameters. A method gives one, or a function of a job's wildcards that does."""

    def __init__(self, survey: Survey, analyses: Analyses) -> None:
        self.survey, self.analyses = survey, analyses
        #: Whether the jobs run in their conda environments.
        self.uses_conda = False
        #: Whether Snakemake has asked for any job's parameters, as it does to plan the jobs.
        self.were_used = False
        self._resolved = self._resolve()

    def _resolve(self) -> dict[str, Any]:
        """Return the settings, with what was left to the study or to other settings filled in."""
        settings = self.survey.settings
        resolved = settings.model_dump(mode="json", exclude={"overwrite", "keep_intermediates"})
        resolved["study"] = self.survey.study.model_dump(mode="json")
        if resolved["epochs"]:
            resolved["epochs"]["margin"] = settings.margin
        if settings.simulation and not (settings.stimulus.features or settings.stimulus.blocks):
            resolved["stimulus"]["features"] = self.survey.paths.simulated_features
        resolved["decomposition"]["basis_size"] = self.analyses.sizes.basis_size
        for analysis in self.analyses:
            analysis.resolve(resolved)
        return resolved

    def record(
        self,
        script: str,
        environment: str,
        modules: Callable[[Wildcards], list[str]] = lambda _: [],
    ) -> Callable[[Wildcards], dict[str, Any]]:
        """Declare a rule's `script`, the `modules` that it loads by name, and its `environment`."""

        def of(wildcards: Wildcards) -> dict[str, Any]:
            self.were_used = True
            code = script, *modules(wildcards)
            return {
                "code": digest(*code),
                "packages": versions.behind(imports(*code)),
                "environments": environment_digest(environment) if self.uses_conda else None,
                "results": self.survey.paths.root,
            }

        return of

    def settings(self, *names: str, without: Iterable[str] = ()) -> Any:
        """Declare whole blocks, or keys such as ``source.spacing``. The job can read no others.

        The whole ``study`` block is for jobs that find a subject's recordings. They get a function,
        which adds the entries of ``study.exclude`` that concern that subject.
        """
        chosen: dict[str, Any] = {}
        for name in names:
            block, _, key = name.partition(".")
            value = self._resolved[block]
            chosen = merged(chosen, {block: {key: value[key]} if key else value})
        for name in (*without, *PERSONAL):
            chosen = _without(chosen, name.split("."))
        if "study" not in names:
            return chosen
        shared = [] if "study.empty_room" in without else [EMPTY_ROOM]

        def of(wildcards: Wildcards) -> dict[str, Any]:
            own = entries_of(self.survey.study, wildcards.subject, *shared)
            return merged(chosen, {"study": {"exclude": own}}) if own else chosen

        return of

    def cp_settings(
        self, *names: str, without: Iterable[str] = ()
    ) -> Callable[[Wildcards], dict[str, Any]]:
        """Declare `settings` of a CP model. Which tensor it is of follows from the job's inputs."""
        declared = self.settings(
            *names, without=[*without, "decomposition.enabled", "decomposition.tensor"]
        )
        uncentred = merged(declared, {"decomposition": {"center": False}})
        return lambda w: uncentred if self.analyses[w.model].factors_change else declared

    def conditions(self, names: Iterable[str]) -> dict[str, Any]:
        """Declare just some conditions, so that the others cause no rerun."""
        wanted = set(names)
        return {"conditions": [c for c in self._resolved["conditions"] if c["name"] in wanted]}

    def window_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        """Return what a subject's windows depend on, without the keys of the group's model."""
        analysis = self.analyses[wildcards.model]
        assert isinstance(analysis, ContinuousAnalysis)
        return self.settings(analysis.span_key, *(f"{analysis.name}.{key}" for key in WINDOW_KEYS))

    def grid_settings(self, *more: str) -> Callable[[Wildcards], dict[str, Any]]:
        """Return the windows of the analysis that ``model`` names, and `more` settings."""
        return lambda w: self.settings(f"{w.model}.window", f"{w.model}.step", *more)

    def whole_config(self, _: Wildcards) -> dict[str, Any]:
        """Return all settings, as a config that repeats the run."""
        settings = self.survey.settings
        given = {
            "study": {"root": settings.study.root},
            "stimulus": {"features": settings.stimulus.features},
        }
        return merged(self._resolved, given)

    def checksums(self, files: Callable[[str], list[Path]]) -> Callable[[Wildcards], dict]:
        """Declare the checksums of the study's `files` for the job's subject."""
        return lambda wildcards: self.survey.memory.checksums(files(wildcards.get("subject", "")))

    def head_checksums(self, part: str) -> Callable[[Wildcards], dict[str, str]]:
        """Declare the checksums of the ``cortex`` or the ``skull`` of the job's head."""

        def of(wildcards: Wildcards) -> dict[str, str]:
            head = self.survey.head(wildcards.head.removeprefix("sub-"))
            if head.is_template:
                return {}
            if part == "cortex":
                return self.survey.memory.checksums(head.cortex_files())
            return self.survey.memory.checksums(head.skull_files(self.survey.with_eeg))

        return of

    def head(self, wildcards: Wildcards) -> dict[str, Any]:
        """Return the anatomy of a subject, or the one that the wildcard ``head`` names."""
        subject = wildcards.get("subject") or wildcards.head.removeprefix("sub-")
        return self.survey.head(subject).as_dict()

    def overrides(self, wildcards: Wildcards) -> dict[str, Any]:
        """Return the subject's own part of the `PERSONAL` keys."""
        return self.survey.overrides(wildcards.subject)

    def column_files(self, model: str) -> dict[str, Any]:
        """Return the checksums of the tables behind a comparison between subjects, to be noted."""
        variables = self._columns(model).values()
        return {"files": self.survey.memory.checksums([f for v in variables for f in v.files])}

    def _columns(self, model: str) -> dict[str, Variable]:
        analysis = self.analyses[model]
        return analysis.columns(model) if isinstance(analysis, SearchAnalysis) else {}

    def subject_columns(self, model: str) -> dict[str, dict[str, Any]]:
        """Return the columns of ``participants.tsv``, and those of a `model` as it tests them."""
        used = {column_key(name): dict(own.values) for name, own in self._columns(model).items()}
        return self._participants | used

    @cached_property
    def _participants(self) -> dict[str, dict[str, Any]]:
        if self.survey.settings.simulation:
            return {"group": {subject: group_of(subject) for subject in self.survey.subjects}}
        return listed_columns(self.survey.participants, self.survey.recordings)

    def study_folder(self, _: Wildcards) -> dict[str, str]:
        """Return where the study lies, to be noted only."""
        return {"folder": str(self.survey.root.resolve())}

    def reports(self, wildcards: Wildcards) -> list[str]:
        """Return the module that reports on the job's model; or, for the whole page, on each."""
        models = [wildcards.model] if wildcards.get("model") else self.analyses.models
        return [self.analyses[model].report for model in models]

    def early_reports(self, _: Wildcards) -> list[str]:
        """Return the module that reports on each model of the preview."""
        return [self.analyses[model].report for model in self.analyses.previewed]


def _without(blocks: dict[str, Any], path: Sequence[str]) -> dict[str, Any]:
    first, *rest = path
    if not rest:
        return {name: value for name, value in blocks.items() if name != first}
    inner = blocks.get(first)
    return blocks | {first: _without(inner, rest)} if isinstance(inner, dict) else blocks
