"""Figures as rows of equal panels, and the blocks of the page that show them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubFigure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image

from netmodes import disk
from netmodes.report.wrapping import wrap_labels

Panel = Callable[[SubFigure], None]
#: The paths that a section is drawn from, by their stems.
Files = Mapping[str, Any]

#: Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
RED = "#D55E00"
GREY = "#8a8a8a"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED, "black")
PANEL_INCHES, DPI, MOST_COLUMNS = (3.8, 3.2), 170, 5
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titley": 1,  # or matplotlib measures every tick to place each title
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,  # journals ask for text that stays text
    "text.parse_math": False,  # a dollar sign in a user's label is only that
}


@dataclass
class Subsection:
    """A part of the page. The template escapes all of its text."""

    heading: str = ""
    badge: str = ""
    text: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    figure: dict[str, Any] | None = None
    #: The first row is the header.
    table: list[list[str]] = field(default_factory=list)
    is_folded: bool = False
    #: The file beside the figure that holds `explorer_data`, if it is of a network.
    explorer: str | None = None


@dataclass
class Section:
    """What one model or subject adds to the page."""

    title: str
    headline: str = ""
    found: list[Subsection] = field(default_factory=list)
    trust: list[Subsection] = field(default_factory=list)
    #: Values that only the results know, for the methods paragraph and the table of subjects.
    facts: dict[str, Any] = field(default_factory=dict)
    #: The CP model, where networks come before it.
    further: list[Subsection] = field(default_factory=list)
    further_headline: str = ""

    def save(self, folder: Path) -> None:
        """Beside its figures, for the page to gather."""
        disk.write_json(folder / "section.json", asdict(self))

    @classmethod
    def taken_from(cls, source: Path, folder: Path) -> "Section":
        """Return the section that was saved in `source`, and link its figures into `folder`."""
        for path in sorted(source.rglob("[!.]*")):
            target = folder / path.relative_to(source)
            if path.is_dir():
                target.mkdir()
            elif path.name not in ("section.json", "networks.tsv"):
                disk.link(path, target)
        saved = disk.read_json(source / "section.json")
        parts = ("found", "trust", "further")
        return cls(**saved | {part: [Subsection(**each) for each in saved[part]] for part in parts})


def _grid(n_panels: int) -> tuple[int, int]:
    """Rows and columns."""
    rows = math.ceil(n_panels / MOST_COLUMNS)
    return rows, math.ceil(n_panels / rows)


def compose(panels: Sequence[Panel], new_figure: Callable[..., Figure] = Figure) -> Figure:
    """The panels side by side, in our style."""
    (rows, columns), (width, height) = _grid(len(panels)), PANEL_INCHES
    with matplotlib.rc_context(STYLE):
        figure = new_figure(figsize=(width * columns, height * rows), layout="constrained")
        places = figure.subfigures(rows, columns, squeeze=False)
        for panel, place in zip(panels, places.flat, strict=False):
            panel(place)
        for axes in figure.axes:
            wrap_labels(axes)
    return figure


def draw(folder: Path, name: str, caption: str, panels: Sequence[Panel]) -> dict[str, Any]:
    """Save ``<name>.pdf`` and ``.png``, and each panel by itself, so that a page can wrap them."""
    figure, (rows, columns) = compose(panels, partial(Figure, dpi=DPI)), _grid(len(panels))
    with matplotlib.rc_context(STYLE):
        # Laid out once, here. Otherwise every file would have it drawn twice.
        canvas = FigureCanvasAgg(figure)
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
        canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
    image.save(folder / f"{name}.png", compress_level=2, dpi=(DPI, DPI))

    (folder / "panels").mkdir(exist_ok=True)
    tiles = [f"panels/{name}-{index}.webp" for index in range(len(panels))]
    across, down = image.width // columns, image.height // rows
    for index, tile in enumerate(tiles):
        left, top = index % columns * across, index // columns * down
        image.crop((left, top, left + across, top + down)).save(folder / tile, quality=80, method=2)
    return {"name": name, "caption": caption, "tiles": tiles}


def p_text(p: float) -> str:
    """As a paper would give it."""
    if math.isnan(p):
        return "not tested"
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def count(number: int, noun: str) -> str:
    """Such as ``1 run`` or ``2 runs``."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
