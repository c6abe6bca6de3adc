"""The checks of the analyses that use continuous data: spans, features, groups and rank."""

import logging
from pathlib import Path

from netmodes.config.stages import Morlet
from netmodes.connectivity.grid import WindowGrid
from netmodes.errors import InputError
from netmodes.planning.findings import Findings
from netmodes.planning.sizes import Sizes
from netmodes.planning.survey import Survey
from netmodes.stimulus.features import audio_seconds, is_audio, require_same_length, window_features
from netmodes.study.participants import read_groups
from netmodes.study.spans import Stretch, grid_of, require_equal_lengths

log = logging.getLogger(__name__)
CONTINUOUS = ("naturalistic", "coupled", "fourier_ica", "envelope_pca")


def check_spans(survey: Survey, findings: Findings) -> None:
    settings = survey.settings
    for analysis in filter(settings.runs, CONTINUOUS):
        windows: dict[str, int] = {}
        for subject in findings.readable:
            with findings.gather(subject):
                windows |= _count_windows(survey, analysis, subject)
        if analysis != "envelope_pca":
            key = "coupled.span" if analysis == "coupled" else "stimulus.span"
            with findings.gather():
                require_equal_lengths(windows, getattr(settings, analysis).step, key)
    if settings.runs("coupled") and not settings.simulation:
        with findings.gather():
            read_groups(survey.participants, settings.coupled.group, survey.subjects)
    if settings.runs("envelope_pca") and findings.readable:
        with findings.gather():
            _check_leakage(survey, findings.readable)


def _count_windows(survey: Survey, analysis: str, subject: str) -> dict[str, int]:
    """Of each span; for ``coupled``, which joins them, of the subject."""
    block, sfreq = getattr(survey.settings, analysis), survey.settings.preprocess.sfreq
    spans = survey.spans(analysis, subject)
    counts = [len(grid_of(span, sfreq, block.window, block.step).starts) for span in spans]
    if isinstance(block, Morlet):
        shortest = min((span.run for span in spans), key=lambda run: run.n_samples)
        require_wavelets_fit(analysis, block, shortest.n_samples / sfreq, shortest.name)
    if analysis == "coupled":
        return {f"sub-{subject}": sum(counts)}
    if analysis == "fourier_ica" and sum(counts) <= block.n_components:
        raise InputError(
            f"sub-{subject} has {sum(counts)} windows for {block.n_components} components. Lower "
            "fourier_ica.n_components, or use longer spans."
        )
    if analysis != "envelope_pca" and len(set(counts)) == 1:
        _check_features(survey, analysis, subject, spans)
    return {span.name: count for span, count in zip(spans, counts, strict=True)}


def _check_features(survey: Survey, analysis: str, subject: str, spans: list[Stretch]) -> None:
    settings, block = survey.settings, getattr(survey.settings, analysis)
    sfreq, table = settings.preprocess.sfreq, next(iter(survey.feature_files(subject)), None)
    grid = grid_of(spans[0], sfreq, block.window, block.step)
    if table and is_audio(table):
        _check_audio(table, spans[0], sfreq, grid)
        table = None
    if table or settings.stimulus.blocks:
        window_features(table, settings.stimulus, spans, grid, sfreq)


def _check_audio(path: Path, span: Stretch, sfreq: float, grid: WindowGrid) -> None:
    if (seconds := audio_seconds(path)) is None:
        log.warning("The length of %s can be checked only once its features are made.", path)
    elif int((seconds - grid.window) / grid.step + 1e-4) + 1 != len(grid.starts):
        require_same_length(path, seconds, span.run.name, span.n_samples / sfreq, 0)


def _check_leakage(survey: Survey, subjects: list[str]) -> None:
    settings, n_parcels = survey.settings.envelope_pca, Sizes(survey).n_parcels
    if settings.leakage != "symmetric":
        return
    lowest = min((h for subject in subjects for h in survey.headers(subject)), key=lambda h: h.rank)
    remedy = "Set envelope_pca.leakage: pairwise"
    if lowest.rank < n_parcels:
        raise InputError(
            f"Symmetric orthogonalisation of {n_parcels} parcels needs data of that rank, but "
            f"{lowest.source} has at most {lowest.rank}. {remedy}."
        )
    if (freedom := 2 * (settings.fmax - settings.fmin) * settings.window) < n_parcels:
        raise InputError(
            f"A window of envelope_pca holds {freedom:.0f} independent samples (2 × bandwidth × "
            f"length), too few to orthogonalise {n_parcels} parcels. {remedy}, or widen either."
        )


def require_wavelets_fit(name: str, band: Morlet, seconds: float, what: str) -> None:
    if 2 * band.reach > seconds:
        lowest = band.fmin * 2 * band.reach / seconds
        raise InputError(
            f"{name}: the longest wavelet lasts {2 * band.reach:.2f} s, but {what} only "
            f"{seconds:.2f} s. The usable range starts at {lowest:.1f} Hz: raise fmin, or lower "
            "cycles."
        )
