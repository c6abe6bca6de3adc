"""Join the sections in one page that needs no network."""

import base64
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import numpy as np

from netmodes import store
from netmodes.config.settings import Settings
from netmodes.report.methods import write_methods

#: Robust standard deviations from the median, and the least difference that matters in practice.
OUTLIER, LEAST_SPREAD = 3.5, 1.0


def render_page(settings: Settings, models: Sequence[Path], subjects: Sequence[Path]) -> str:
    sections, quality = (
        [_read(folder, settings) for folder in each] for each in (models, subjects)
    )
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("page_assets")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    facts = [[each["facts"] for each in part] for part in (sections, quality)]
    paragraphs, references = write_methods(settings, *facts)
    return environment.get_template("page.html").render(
        settings=settings,
        sections=sections,
        subjects=quality,
        overview=overview(facts[1], settings.anatomy.max_error_mm),
        methods=paragraphs,
        references=references,
        versions=store.package_versions(),
    )


def _read(folder: Path, settings: Settings) -> dict[str, Any]:
    section = store.read_json(folder / "section.json")
    place = Path(os.path.relpath(folder, Path(settings.results).expanduser())).as_posix()
    for block in (*section["found"], *section.get("further", ()), *section["trust"]):
        if figure := block["figure"]:
            figure["tiles"] = [
                base64.b64encode((folder / each).read_bytes()).decode() for each in figure["tiles"]
            ]
            figure["link"] = quote(f"{place}/{figure['name']}")
    return section


def overview(subjects: Sequence[dict[str, Any]], max_error_mm: float) -> dict[str, Any]:
    """The table of subjects: each cell's text, and whether it is an outlier."""
    columns = list(dict.fromkeys(name for each in subjects for name in each["row"]))
    values = np.array([[each["row"].get(name) for name in columns] for each in subjects], float)
    is_odd = np.zeros(values.shape, bool)
    for name, column, odd in zip(columns, values.T, is_odd.T, strict=True):
        if np.isfinite(column).any():
            gaps = np.abs(column - np.nanmedian(column))
            odd[:] = gaps > OUTLIER * max(1.4826 * np.nanmedian(gaps), LEAST_SPREAD)
        if name == "Alignment (mm)":
            odd |= column > max_error_mm
    rows = [
        [
            ("" if np.isnan(value) else f"{round(value, 1):g}", bool(odd))
            for value, odd in zip(*pair, strict=True)
        ]
        for pair in zip(values, is_odd, strict=True)
    ]
    return {"columns": columns, "rows": rows, "n_outliers": int(is_odd.any(axis=1).sum())}
