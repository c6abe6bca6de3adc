"""Join the sections in one page that needs no network."""

import base64
import logging
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from netmodes import disk
from netmodes.errors import listing
from netmodes.provenance import versions
from netmodes.report import page_scripts
from netmodes.report.losses import losses_block
from netmodes.report.methods import write_methods
from netmodes.report.standouts import excluding_line, overview

log = logging.getLogger(__name__)

ACCEPTED = (
    "This report rests on earlier results that were accepted with --touch despite a change ({}). "
    "So its methods text may not describe them. To renew them, run netmodes with --forceall."
)


def render_page(
    results: Path,
    models: Sequence[Path],
    reports: Sequence[str],
    subjects: Sequence[Path],
    excluded: Sequence[str] = (),
    accepted: Sequence[str] = (),
    is_preview: bool = False,
) -> str:
    """Return the page, from the folders of figures of the `models` and the `subjects`.

    `reports` are the models' modules, and `excluded` the subjects whom the config leaves out.
    `accepted` are the changes despite which ``--touch`` has kept earlier results.
    """
    sections = [_read(folder, results) for folder in models]
    quality = [_read(folder, results) for folder in subjects]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("page_assets")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    of_models, of_subjects = ([each["facts"] for each in part] for part in (sections, quality))
    packages, settings = versions.behind_results(), of_subjects[0]["settings"]
    paragraphs, references = write_methods(of_models, of_subjects, reports, packages["netmodes"])
    max_error_mm = settings.get("anatomy", {}).get("max_error_mm", math.inf)
    table = overview(of_subjects, max_error_mm)
    labels = [each["title"].removeprefix("sub-") for each in quality]
    doubted = {label: own for label, own in zip(labels, table["doubts"], strict=True) if own}
    if doubted:
        names = ", ".join(f"sub-{label}" for label in doubted)
        log.warning("The results include plainly worse data from %s. See the report.", names)
    losses = losses_block(dict(zip(labels, of_subjects, strict=True)), of_models)
    for flag in losses.flags if losses else ():
        log.warning("%s", flag)
    mismatch = ACCEPTED.format(listing(accepted)) if accepted else ""
    if mismatch:
        log.warning("%s", mismatch)
    runs = [run for each in of_subjects for run in each["runs"]]
    render = partial(
        environment.get_template("page.html").render,
        study="a simulated study" if of_subjects[0]["is_simulated"] else settings["study"]["root"],
        mismatch=mismatch,
        is_preview=is_preview,
        seed=settings["seed"],
        sections=sections,
        subjects=quality,
        overview=table,
        doubted=doubted,
        excluding_line=excluding_line(list(doubted), excluded),
        miswired={run["name"]: run["wiring"] for run in runs if run["wiring"]},
        losses=losses and asdict(losses),
        methods=paragraphs,
        references=references,
        versions=packages,
    )
    return _with_explorers(render, sections)


def _with_explorers(render: Callable[..., str], sections: Sequence[dict[str, Any]]) -> str:
    """The page, with an explorer for as many networks as its size allows."""
    bare = render(explorers=[])
    blocks = [[each for each in section["found"] if each.get("explorer")] for section in sections]
    if not any(blocks):
        return bare
    plotly = page_scripts.plotly()
    sizes = [[len(block["explorer"]) for block in own] for own in blocks]
    counts = page_scripts.within_budget(sizes, len((bare + plotly).encode()))
    explorers: list[dict[str, str]] = []
    for section, own, count in zip(sections, blocks, counts, strict=True):
        for block in own[:count]:
            block["id"] = f"network-data-{len(explorers)}"
            explorers.append(block | {"model": section["title"]})
    return render(explorers=explorers, plotly=plotly, cortex=page_scripts.cortex())


def _read(folder: Path, results: Path) -> dict[str, Any]:
    section = disk.read_json(folder / "section.json")
    place = Path(os.path.relpath(folder, results)).as_posix()
    for block in (*section["found"], *section.get("further", ()), *section["trust"]):
        if figure := block["figure"]:
            figure["tiles"] = [
                base64.b64encode((folder / each).read_bytes()).decode() for each in figure["tiles"]
            ]
            figure["link"] = quote(f"{place}/{figure['name']}")
        if file := block.get("explorer"):  # no label may end the script element that holds it
            block["explorer"] = (folder / file).read_text().replace("<", r"\u003c")
    return section
