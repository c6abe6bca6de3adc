"""The report's section on a condition, and its methods text."""

from collections.abc import Sequence
from pathlib import Path

from netmodes.analyses.task.settings import Connectivity
from netmodes.config.declared import Declared
from netmodes.config.shared import SharedBlocks
from netmodes.report.gallery import Files, Section
from netmodes.report.models import event_section, surrogate_caveats
from netmodes.report.networks import add_model, networks_section
from netmodes.report.phrases import (
    GROUP_TEST,
    METRICS,
    Facts,
    cp_model,
    evoked_subtracted,
    modulation_test,
    tested,
    threshold_text,
    untested,
    wavelets,
)


def section(name: str, files: Files, made_with: Declared, folder: Path) -> Section:
    """Return the networks, and after them the CP model if the `files` have one."""
    drawn = networks_section(f"Task networks: {name}", files, folder)
    if "model" in files:
        caveats = surrogate_caveats(made_with.shared.statistics)
        claim = "changed with the event"
        add_model(drawn, event_section(files, made_with, folder, claim, caveats), files)
    return drawn


def methods(made_with: Declared, models: Sequence[Facts]) -> str:
    """Its paragraph of the methods text."""
    settings, block = made_with.shared, made_with.block(Connectivity)
    drawn = ""
    if block.n_trials == "equal":
        drawn = " (equally many for every subject)"
    elif block.n_trials != "all":
        drawn = f" ({block.n_trials}, drawn at random)"
    step = 1000 * block.decim / settings.preprocess.sfreq
    return (
        f"{evoked_subtracted(block.subtract_evoked)}Following Zhu et al. 2020a, coupling across "
        f"trials{drawn} was measured by {METRICS[block.metric]}, from {wavelets(block)}, every "
        f"{step:.3g} ms. {_networks(settings.statistics.alpha, models)}"
        f"{untested(models, 'search', 'Changes in the edges')}"
        f"{_model(settings, models) if 'rank' in models[0] else ''}"
    )


def _model(settings: SharedBlocks, models: Sequence[Facts]) -> str:
    text = f"{cp_model(settings.decomposition, models)} "
    text += untested(models, "model", "The time courses")
    if not tested(models, "model"):
        return text
    is_group = models[0].get("is_group")
    return text + (GROUP_TEST if is_group else modulation_test(settings.statistics, "subject"))


def _networks(alpha: float, models: Sequence[Facts]) -> str:
    if not (searched := tested(models, "search")):
        return ""
    return (
        "To find networks, each subject's values were smoothed over time and frequency and "
        "compared with their mean over time, and each edge's t-value across subjects was computed. "
        "At each time and frequency, the root sum of squares of the edges' t-values beyond "
        f"{threshold_text(searched[0])} was tested against its maximum in "
        f"{searched[0]['n_surrogates']} surrogates in "
        "which each subject was shifted circularly, in both directions and stepping down, at a "
        f"family-wise α of {alpha:g}. Times within two standard deviations of "
        "a wavelet from the data's ends were left out. "
    )
