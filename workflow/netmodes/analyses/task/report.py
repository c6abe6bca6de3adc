"""The report's section on a condition, and its methods text."""

from collections.abc import Sequence
from pathlib import Path

from netmodes.analyses.task.settings import Connectivity
from netmodes.config.declared import Declared
from netmodes.report.components import Nodes
from netmodes.report.gallery import Files, Section
from netmodes.report.models import cp_section, event_course, surrogate_caveats
from netmodes.report.networks import add_networks, read_networks
from netmodes.report.phrases import (
    METRICS,
    Facts,
    cp_model,
    evoked_subtracted,
    modulation_test,
    tested,
    untested,
    wavelets,
)


def section(name: str, files: Files, made_with: Declared, folder: Path) -> Section:
    """The networks, then the paper's model."""
    drawn = cp_section(
        f"Task networks: {name}",
        files,
        made_with,
        folder,
        claim="changed with the event",
        course=event_course,
        caveats=surrogate_caveats(made_with.shared.statistics),
    )
    add_networks(drawn, read_networks(files), Nodes.read(files["series"]), folder)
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
    test = modulation_test(settings.statistics, "subject") if tested(models, "model") else ""
    return (
        f"{evoked_subtracted(block.subtract_evoked)}Following Zhu et al. 2020a, coupling across "
        f"trials{drawn} was measured by {METRICS[block.metric]}, from {wavelets(block)}, every "
        f"{step:.3g} ms. {_networks(settings.statistics.alpha, models)}"
        f"{untested(models, 'search', 'Changes in the edges')}"
        f"{cp_model(settings.decomposition, models)} "
        f"{untested(models, 'model', 'The time courses')}{test}"
    )


def _networks(alpha: float, models: Sequence[Facts]) -> str:
    if not (searched := tested(models, "search")):
        return ""
    return (
        "To find networks, each subject's values were smoothed over time and frequency and "
        "compared with their mean over time, and each edge's t-value across subjects was computed. "
        "At each time and frequency, the root sum of squares of the edges' t-values beyond a "
        f"threshold was tested against its maximum in {searched[0]['n_surrogates']} surrogates in "
        "which each subject was shifted circularly, in both directions and stepping down, at a "
        f"family-wise α of {alpha:g}. Times within two standard deviations of "
        "a wavelet from the data's ends were left out. "
    )
