"""The registry of analyses. Each is a folder here; ``docs/architecture.md`` shows how to add one.

Folders are imported only when asked for, so that a job loads its own analysis and no other.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from netmodes.config.analysis import AnalysisBlock
    from netmodes.planning.analysis import Analysis

#: What ``analyses`` in the config may list. The first is the default.
NAMES = (
    "task",
    "naturalistic",
    "coupled",
    "change_points",
    "induced",
    "fourier_ica",
    "envelope_pca",
    "states",
)


def block_types() -> dict[str, type["AnalysisBlock"]]:
    """Each analysis's block of the config, from its ``settings.py``."""
    return {name: import_module(f"{__name__}.{name}.settings").BLOCK for name in NAMES}


def spec_types() -> list[type["Analysis"]]:
    """A description of each kind of model folder, from the analyses' ``spec.py``."""
    specs = [spec for name in NAMES for spec in import_module(f"{__name__}.{name}.spec").SPECS]
    return [*specs, import_module("netmodes.planning.hypotheses").HypothesisAnalysis]
