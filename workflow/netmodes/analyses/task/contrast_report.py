"""The report's section on a contrast, and its methods text."""

from collections.abc import Sequence
from pathlib import Path

from netmodes.config.declared import Declared
from netmodes.report.components import Nodes
from netmodes.report.gallery import Files, Section
from netmodes.report.models import cp_section, event_course
from netmodes.report.networks import add_networks, read_networks
from netmodes.report.phrases import Facts, and_list, tested, untested


def section(name: str, files: Files, made_with: Declared, folder: Path) -> Section:
    """The networks, then the paper's model."""
    drawn = cp_section(
        f"Contrast: {name}",
        files,
        made_with,
        folder,
        claim="differed between the conditions",
        course=event_course,
        caveats=[],
    )
    networks = read_networks(files)
    add_networks(drawn, networks, Nodes.read(files["series"]), folder)
    drawn.facts["conditions"] = networks["condition"].values.tolist()
    return drawn


def methods(made_with: Declared, models: Sequence[Facts]) -> str:
    """Its paragraph of the methods text."""
    settings = made_with.shared
    pairs = and_list(f"{and_list(each['conditions'])} (rank {each['rank']})" for each in models)
    text = f"To compare {pairs}, trial counts were equalised within subjects by a random draw. "
    if searched := tested(models, "search"):
        text += (
            "Networks were sought as for one condition, but in the subjects' differences, against "
            f"{searched[0]['n_surrogates']} flips of their signs. "
        )
    text += untested(models, "search", "Differences in the edges")
    text += "One model was fitted to both conditions in the same way. "
    if tested(models, "model"):
        text += (
            f"Differences in time courses were tested by up to {settings.statistics.n_surrogates} "
            "sign flips within subjects, with the maximum statistic over times and components at "
            f"α = {settings.statistics.alpha:g}. "
        )
    return text + untested(models, "model", "Differences in the time courses")
