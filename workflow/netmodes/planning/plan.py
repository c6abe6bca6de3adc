"""What the Snakefile asks: which files to make, and each rule's parameters and resources."""

import logging
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from netmodes.config.load import as_written, merged, read_config, validate
from netmodes.config.settings import TRIAL_ANALYSES, Settings
from netmodes.errors import InputError, listing
from netmodes.notes import collect_warnings
from netmodes.planning.checks import check
from netmodes.planning.code import WORKFLOW
from netmodes.planning.findings import Findings, by_cause
from netmodes.planning.fingerprints import Memory
from netmodes.planning.resources import Needs
from netmodes.planning.sizes import kind_of
from netmodes.planning.survey import Survey
from netmodes.simulate.dataset import group_of
from netmodes.sources.anatomy import TEMPLATE
from netmodes.stimulus.features import is_audio
from netmodes.study.participants import read_groups

Wildcards = Any
#: The results of the analyses that do not end in one CP model and its test.
RESULTS = {
    "coupled": ("model.nc", "networks.nc", "stats.nc", "components.tsv"),
    "change_points": ("change_points.nc", "intervals.tsv"),
    "fourier_ica": ("clusters.nc", "components.tsv"),
    "envelope_pca": ("model.nc", "stats.nc", "components.tsv"),
}
MEMORY = Path(".snakemake/netmodes")


def make_plan(config: Mapping[str, Any], files: Sequence[str | Path], is_main: bool) -> "Plan":
    """The plan for Snakemake's `config`, read from `files`. Bad input ends the process.

    Only the main process checks the study. A cluster job reads just what its own rule needs.
    """
    try:
        with collect_warnings() as warnings:
            plan = Plan(_settings(config, files))
        findings = check(plan.survey) if is_main else Findings()
        if findings.problems:
            raise InputError(findings.problem_text())
    except InputError as error:
        sys.exit(f"netmodes: {error}")
    if is_main:
        for text in by_cause(warnings + findings.warnings + findings.unreadable, findings.affected):
            print(f"netmodes warning: {text}", file=sys.stderr)
        progress = logging.getLogger("netmodes.planning.fingerprints")
        progress.setLevel(logging.INFO)
        progress.addHandler(logging.StreamHandler())
    plan.n_unreadable = len(findings.unreadable)
    return plan


def _settings(config: Mapping[str, Any], files: Sequence[str | Path]) -> Settings:
    written: dict[str, Any] = {}
    for path in files:
        written = merged(written, read_config(path))
    config = as_written(config, written)
    # The demo loads only when no study is named, so that its small sizes never leak into one.
    study = config.get("study")
    names_study = isinstance(study, Mapping) and study.get("root")
    if not (files or names_study or (config.get("simulation") and config.get("conditions"))):
        config = merged(read_config(WORKFLOW / "config" / "config.yaml"), config)
    return validate(config, listing(files) if files else "the config")


class Plan:
    def __init__(self, settings: Settings) -> None:
        self.survey = Survey(settings, Memory(MEMORY))
        self.settings, self.paths = settings, self.survey.paths
        self.subjects, self.needs = self.survey.subjects, Needs(self.survey)
        self.models = self.needs.models
        self.n_unreadable = 0
        self._resolved = self._resolve()

    def start(self, keep_going: bool) -> None:
        """Damaged recordings are judged only now, since Snakemake tells this flag no sooner."""
        if self.n_unreadable and not keep_going:
            sys.exit(
                "netmodes: stopped for the recordings above that cannot be read. With "
                "--keep-going the other subjects are processed meanwhile."
            )

    def _resolve(self) -> dict[str, Any]:
        """The settings, with what was left to the study or to other settings filled in."""
        resolved = self.settings.model_dump(mode="json")
        resolved["study"] = self.survey.study.model_dump(mode="json")
        if resolved["epochs"]:
            resolved["epochs"]["margin"] = self.settings.margin
        if self.settings.simulation and not (
            self.settings.stimulus.features or self.settings.stimulus.blocks
        ):
            resolved["stimulus"]["features"] = self.paths.simulated_features
        resolved["decomposition"]["basis_size"] = self.needs.basis_size
        resolved["envelope_pca"]["conditions"] = [
            each.name
            for each in self.settings.envelope_conditions
            if self.settings.runs("envelope_pca")
        ]
        return resolved

    def blocks(self, *names: str, without: Iterable[str] = ()) -> dict[str, Any]:
        """The settings that a rule depends on: whole blocks, or keys such as ``source.spacing``.

        Who else is in the study, and other subjects' overrides, never concern a subject's rule.
        """
        chosen: dict[str, Any] = {}
        for name in names:
            block, _, key = name.partition(".")
            value = self._resolved[block]
            chosen = merged(chosen, {block: {key: value[key]} if key else value})
        personal = ("study.subjects", "study.exclude", "simulation.n_subjects", "preprocess.bads")
        for name in (*without, *personal, "preprocess.ica.exclude", "anatomy.use_template"):
            chosen = _without(chosen, name.split("."))
        return chosen

    def everything(self) -> dict[str, Any]:
        """All settings, as a config that repeats the run."""
        given = {
            "study": {"root": self.settings.study.root},
            "stimulus": {"features": self.settings.stimulus.features},
        }
        return merged(self._resolved, given)

    def resources(self, job: str, model: str | None = None) -> dict[str, Callable[..., int]]:
        """``mem_mb``, ``disk_mb`` and ``runtime``. `model` is a pattern such as ``task/{name}``."""

        @cache
        def need(values: tuple[tuple[str, str], ...]) -> Any:
            wildcards = dict(values)
            named = {"model": model.format(**wildcards)} if model else {}
            return self.needs.of_job(job, wildcards | named)

        def resource(name: str) -> Callable[..., int]:
            return lambda wildcards, attempt: need(tuple(wildcards.items())).requested(attempt)[
                name
            ]

        return {name: resource(name) for name in ("mem_mb", "disk_mb", "runtime")}

    # Inputs and parameters that depend on a job's wildcards.

    def simulated(self, wildcards: Wildcards) -> list[str]:
        """The recordings as inputs, if a rule makes them."""
        folder = self.paths.simulated_subject.format(subject=wildcards.subject)
        return [folder] if self.settings.simulation else []

    def if_simulated(self, path: str) -> list[str]:
        return [path] if self.settings.simulation else []

    def fingerprint(self, kind: str) -> Callable[[Wildcards], str]:
        """Of a subject's ``cleaning``, ``geometry``, ``atlas`` or ``feature`` files."""
        files = getattr(self.survey, f"{kind}_files")
        return lambda wildcards: self.survey.memory.fingerprint(files(wildcards.subject))

    def overrides(self, wildcards: Wildcards) -> dict[str, Any]:
        return self.survey.overrides(wildcards.subject)

    def head(self, wildcards: Wildcards) -> dict[str, Any]:
        """The anatomy of a subject, or the one that the wildcard ``head`` names."""
        subject = wildcards.get("subject") or wildcards.head.removeprefix("sub-")
        return self.survey.head(subject).as_dict()

    def head_fingerprint(self, part: str) -> Callable[[Wildcards], str]:
        def of(wildcards: Wildcards) -> str:
            head = self.survey.head(wildcards.head.removeprefix("sub-"))
            files = (
                head.cortex_files() if part == "cortex" else head.skull_files(self.survey.with_eeg)
            )
            return self.survey.memory.fingerprint([] if head.is_template else files)

        return of

    def of_head(self, pattern: str) -> Callable[[Wildcards], str]:
        """A file of the subject's anatomy, which those on the template share."""

        def path(wildcards: Wildcards) -> str:
            is_template = self.survey.head(wildcards.subject).is_template
            return pattern.format(head=TEMPLATE if is_template else f"sub-{wildcards.subject}")

        return path

    def with_sources(self, pattern: str) -> list[str]:
        return [pattern] if self.survey.has_sources else []

    def with_trials(self, pattern: str) -> list[str]:
        return [pattern] if self.settings.runs(*TRIAL_ANALYSES) else []

    def each_subject(self, pattern: str) -> list[str]:
        return [pattern.replace("{subject}", subject) for subject in self.subjects]

    def each_model(self, pattern: str) -> list[str]:
        return [pattern.format(model=model) for model in self.models]

    def conditions(self, wildcards: Wildcards) -> list[str]:
        """The one condition of a ``task`` model, or the two of a contrast."""
        name = wildcards.model.partition("/")[2]
        contrasts = {each.name: each.conditions for each in self.settings.contrasts}
        return contrasts[name] if kind_of(wildcards.model) == "contrasts" else [name]

    def window_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        """What a subject's windows depend on, without the keys of the group's model."""
        keys = ("metric", "fmin", "fmax", "n_freqs", "cycles", "window", "step", "taper")
        span = "coupled.span" if wildcards.model == "coupled" else "stimulus.span"
        return self.blocks(span, *(f"{wildcards.model}.{key}" for key in keys))

    def grid_settings(self, *more: str) -> Callable[[Wildcards], dict[str, Any]]:
        """The windows of the analysis that ``model`` names, and `more` settings."""
        return lambda w: self.blocks(f"{w.model}.window", f"{w.model}.step", *more)

    def envelope_settings(self) -> dict[str, Any]:
        """What a subject's envelope networks depend on. Other conditions are no part of it."""
        used = self._resolved["envelope_pca"]["conditions"]
        conditions = [each for each in self._resolved["conditions"] if each["name"] in used]
        later = ["envelope_pca.n_components", "envelope_pca.n_surrogates"]
        return self.blocks("envelope_pca", without=later) | {"conditions": conditions}

    def made_features(self) -> list[str]:
        """The table of features, if a rule makes it."""
        stimulus = self.settings.stimulus
        if is_audio(stimulus.features):
            return [self.paths.of("{model}", "music_features.tsv")]
        return [] if stimulus.features or stimulus.blocks else [self.paths.simulated_features]

    def groups(self, _: Wildcards) -> dict[str, str]:
        if self.settings.simulation:
            return {subject: group_of(subject) for subject in self.subjects}
        return read_groups(self.survey.participants, self.settings.coupled.group, self.subjects)

    def results(self, wildcards: Wildcards) -> dict[str, Any]:
        """The files that a model's part of the report is drawn from."""
        kind, paths = kind_of(wildcards.model), self.paths
        files = RESULTS.get(kind, ("model.nc", "stats.nc", "diffit.nc", "components.tsv"))
        found: dict[str, Any] = {
            name.partition(".")[0]: paths.of(wildcards.model, name) for name in files
        }
        if kind in ("task", "contrasts"):
            found["networks"] = paths.of(wildcards.model, "networks.nc")
            found["series"] = self.each_subject(paths.parcels)
        elif kind in ("naturalistic", "coupled", "envelope_pca"):
            found["series"] = self.each_subject(paths.continuous)
        return found

    def sweep(self) -> list[str]:
        return [self._fitted(rank) for rank in range(1, self.settings.decomposition.max_rank + 1)]

    def candidates(self) -> list[str]:
        """The fits that the final model may start from."""
        rank = self.settings.decomposition.rank
        return self.sweep() if rank == "auto" else [self._fitted(rank)]

    def _fitted(self, rank: int) -> str:
        return self.paths.fitted.replace("{rank}", str(rank))

    def checksums(self, _: Wildcards) -> dict[str, str]:
        """Of every file of the study that a job reads."""
        survey, files = self.survey, []
        for subject in self.subjects:
            files += survey.cleaning_files(subject) + survey.feature_files(subject)
            if survey.has_sources:
                head = survey.head(subject)
                own = head.cortex_files() + head.skull_files(survey.with_eeg)
                files += survey.geometry_files(subject) + survey.atlas_files(subject)
                files += [] if head.is_template else own
        if self.settings.runs("coupled") and not self.settings.simulation:
            files.append(survey.participants)
        return survey.memory.checksums(files)


def _without(blocks: dict[str, Any], path: Sequence[str]) -> dict[str, Any]:
    first, *rest = path
    if not rest:
        return {name: value for name, value in blocks.items() if name != first}
    inner = blocks.get(first)
    return blocks | {first: _without(inner, rest)} if isinstance(inner, dict) else blocks
