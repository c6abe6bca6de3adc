"""Panels that show edges: on a brain, on a circle and as a matrix."""

import math
import re
from collections import defaultdict
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.path import Path
from scipy.optimize import isotonic_regression
from scipy.spatial.distance import squareform

from netmodes.connections.regions import LOBE_OF, LOBES
from netmodes.connections.results import edges_of
from netmodes.edges import node_names
from netmodes.networks.bundles import leading_edges
from netmodes.report.gallery import BLUE, COLOURS, GREEN, GREY, ORANGE, PINK, RED, SKY, Panel
from netmodes.report.wrapping import wrapped
from netmodes.sources.places import desikan_parcels, positions_of

#: The share of a pattern's edges that is drawn, and the most edges that stay legible.
SHOWN, MOST_SHOWN = 0.05, 300
#: The circle names so many nodes, those with the most edges.
N_NAMED = 8
#: Characters of such a name that fit on one line.
NAME_WIDTH = 15
BUNDLE_COLOURS = {
    "red": RED,
    "blue": BLUE,
    "green": GREEN,
    "pink": PINK,
    "yellow": ORANGE,
    "light blue": SKY,
}


class Edges(NamedTuple):
    """The edges to draw, weakest first. `emphasis` runs from 0 to 1."""

    a: np.ndarray
    b: np.ndarray
    emphasis: np.ndarray
    colours: list[str]
    #: How much each adds to the size of its nodes.
    weights: np.ndarray


def _strongest(pattern: xr.DataArray) -> Edges:
    n_shown = max(1, min(round(SHOWN * pattern.size), MOST_SHOWN))
    order = np.argsort(np.abs(pattern.values))[-n_shown:]
    a, b = np.triu_indices(len(node_names(pattern)), 1)
    size = np.abs(pattern.values[order]) / max(np.abs(pattern.values).max(), 1e-30)
    emphasis = (size - size.min()) / max(np.ptp(size), 1e-9) if len(size) > 1 else size
    colours = np.where(pattern.values[order] > 0, RED, BLUE).tolist()
    return Edges(a[order], b[order], 0.25 + 0.7 * emphasis, colours, size)


def bundle_colour(number: int) -> str:
    """The colour's name, for tables that are read beside the figure."""
    return list(BUNDLE_COLOURS)[number % len(BUNDLE_COLOURS)]


def _bundled(pattern: xr.DataArray, bundles: np.ndarray) -> Edges:
    """Each bundle's strongest edge, over a haze of the others."""
    leaders = leading_edges(pattern.values, bundles)
    order = np.array([*np.setdiff1d(np.flatnonzero(bundles >= 0), leaders), *leaders[::-1]])
    a, b = np.triu_indices(len(node_names(pattern)), 1)
    leads = np.isin(order, leaders)
    colours = [BUNDLE_COLOURS[bundle_colour(number)] for number in bundles[order]]
    return Edges(a[order], b[order], np.where(leads, 1, 0.13), colours, leads.astype(float))


def _connected(network: xr.Dataset) -> Edges:
    """Return a network's connections over a grey haze of its edges, or else that haze alone."""
    ghosts = np.flatnonzero(network["bundle"].values >= 0)
    a, b = (nodes[ghosts] for nodes in np.triu_indices(len(node_names(network)), 1))
    ends, strengths = (each[::-1] for each in edges_of(network))
    if not len(ends):
        sizes = network["spatial"].values[ghosts] / network["spatial"].values.max()
        return Edges(a, b, 0.45 * sizes**2, ["0.2"] * len(ghosts), sizes)
    colours = [BUNDLE_COLOURS[bundle_colour(number)] for number in range(len(ends))][::-1]
    return Edges(
        np.append(a, ends[:, 0]),
        np.append(b, ends[:, 1]),
        np.append(np.full(len(ghosts), 0.13), 0.75 + 0.25 * strengths),
        [GREY] * len(ghosts) + colours,
        np.append(np.zeros(len(ghosts)), strengths),
    )


def _lines(axes: Axes, paths: np.ndarray, edges: Edges) -> None:
    widths = 0.35 + 2 * edges.emphasis**4
    lines = LineCollection(list(paths), colors=edges.colours, linewidths=widths)
    lines.set_alpha(edges.emphasis.tolist())
    axes.add_collection(lines)


def _degree(n_nodes: int, edges: Edges) -> np.ndarray:
    degree = np.bincount(np.append(edges.a, edges.b), np.tile(edges.weights, 2), n_nodes)
    return degree / max(float(degree.max()), 1e-30)


def network_panels(
    pattern: xr.DataArray, places: xr.Dataset | None, bundles: np.ndarray | None = None
) -> list[Panel]:
    """The `bundles`, or else the strongest 5% of edges: on a brain, if possible, and a circle."""
    edges = _strongest(pattern) if bundles is None else _bundled(pattern, bundles)
    return _panels(edges, node_names(pattern), places)


def weight_panels(weights: xr.DataArray, places: xr.Dataset | None) -> list[Panel]:
    """Return the same panels for every edge with a weight. The more there are, the fainter."""
    edges = np.flatnonzero(weights.values)
    a, b = (nodes[edges] for nodes in np.triu_indices(len(node_names(weights)), 1))
    sizes = weights.values[edges] / weights.values.max()
    emphasis = (0.1 + 0.9 * sizes) * np.clip(2 / sizes.sum() ** 0.4, 0.2, 1)
    return _panels(Edges(a, b, emphasis, [RED] * len(edges), sizes), node_names(weights), places)


def connection_panels(network: xr.Dataset, places: xr.Dataset | None) -> list[Panel]:
    """Return the same panels for a network whose connections were sought."""
    return _panels(_connected(network), node_names(network), places)


def _panels(edges: Edges, names: list[str], places: xr.Dataset | None) -> list[Panel]:
    positions = positions_of(names, places)
    circle = _circle(edges, names, positions, desikan_parcels(names, places))
    if positions is None:
        return [circle]
    on_sensors = places is not None and "on_sensors" in places.coords
    on_head = _scalp(edges, positions) if on_sensors else _brain(edges, positions)
    return [on_head, circle]


def _draw_network(axes: Axes, edges: Edges, points: np.ndarray, dots: float) -> None:
    _lines(axes, np.stack([points[edges.a], points[edges.b]], axis=1), edges)
    size = dots * (1.5 + 34 * _degree(len(points), edges))
    axes.scatter(points[:, 0], points[:, 1], s=size, color="0.15", linewidths=0, zorder=3)
    axes.set_aspect("equal")
    axes.set_axis_off()


def _mark_sides(axes: Axes) -> None:
    for x, side in ((0, "L"), (0.94, "R")):
        axes.text(x, 0.93, side, transform=axes.transAxes)


def unfolded(positions: np.ndarray) -> np.ndarray:
    """Sensors from above, as x + iy, spread out so that none hides another."""
    centre = [*positions[:, :2].mean(axis=0), np.quantile(positions[:, 2], 0.2)]
    x, y, z = (positions - centre).T
    return np.arctan2(np.hypot(x, y), z) * np.exp(1j * np.arctan2(y, x))


def _scalp(edges: Edges, positions: np.ndarray) -> Panel:
    def panel(figure: SubFigure) -> None:
        flat = unfolded(positions)
        axes, turn = figure.add_subplot(), np.linspace(-np.pi, np.pi, 361)
        nose = np.maximum(0, 0.1 - np.abs(turn))
        outline = 1.06 * np.abs(flat).max() * (1 + nose) * np.exp(1j * turn)
        axes.plot(outline.imag, outline.real, color=GREY, linewidth=1)
        _draw_network(axes, edges, np.column_stack([flat.real, flat.imag]), 1.5)
        _mark_sides(axes)

    return panel


@cache
def _outline(view: str) -> tuple[list[Path], list[Any], list[float], tuple[float, ...]]:
    """nilearn's drawing of the brain: a path for each colour and width, those, and its bounds."""
    from nilearn.plotting.glass_brain import plot_brain_schematics

    axes = Figure().add_subplot()
    bounds = plot_brain_schematics(axes, view, alpha=0.3)
    strokes: dict[tuple[Any, float], list[Path]] = defaultdict(list)
    for patch in axes.patches:
        in_mm = (patch.get_transform() - axes.transData).transform_path(patch.get_path())
        strokes[patch.get_edgecolor(), patch.get_linewidth()].append(in_mm)
    colours, widths = map(list, zip(*strokes, strict=True))
    return [Path.make_compound_path(*paths) for paths in strokes.values()], colours, widths, bounds


def _draw_outline(axes: Axes, view: str) -> None:
    paths, colours, widths, (left, right, bottom, top) = _outline(view)
    lines = PathCollection(paths, facecolors="none", edgecolors=colours, linewidths=widths)
    axes.add_collection(lines, autolim=False)
    axes.set(xlim=(left, right), ylim=(bottom, top))


def node_maps_panel(
    values: xr.DataArray, is_marked: np.ndarray, positions: np.ndarray, label: str
) -> Panel:
    """Draw each band of (band, node) `values` from above, with a ring around the marked nodes."""

    def panel(figure: SubFigure) -> None:
        n_rows, reach = math.ceil(len(values) / 3), np.abs(values.values).max()
        n_columns, upwards = math.ceil(len(values) / n_rows), np.argsort(positions[:, 2])
        style: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach, "zorder": 3}
        for place, own in enumerate(values):
            axes = figure.add_subplot(n_rows, n_columns, place + 1, title=own["band"].item())
            _draw_outline(axes, "z")
            rings = np.where(is_marked[place, upwards], "black", "none").tolist()
            size, (x, y, _) = 26 * min(1, 100 / len(own)), positions[upwards].T
            dots = axes.scatter(x, y, size, own[upwards], edgecolors=rings, linewidths=0.6, **style)
            axes.set_aspect("equal")
            axes.set_axis_off()
        _mark_sides(figure.axes[0])
        figure.colorbar(dots, ax=figure.axes, label=label, shrink=0.8)

    return panel


def _brain(edges: Edges, positions: np.ndarray) -> Panel:
    def panel(figure: SubFigure) -> None:
        views = figure.subplot_mosaic([["z", "x"], ["z", "y"]], width_ratios=(1.35, 1))
        for view, plane in (("z", [0, 1]), ("x", [1, 2]), ("y", [0, 2])):
            _draw_outline(views[view], view)
            _draw_network(views[view], edges, positions[:, plane], 1 if view == "z" else 0.5)
        _mark_sides(views["z"])

    return panel


def _in_lines(name: str) -> str:
    """Desikan's names are words run together, so a long one is broken after its first word."""
    if name in LOBE_OF and len(name) > NAME_WIDTH:
        name = re.sub("^(pars|transverse|isthmus|.+?(al|ior))", r"\1\n", name)
    return wrapped(name, NAME_WIDTH + 2)


def _spread(heights: list[float]) -> np.ndarray:
    """Rising `heights`, moved as little as leaves room for two lines at each, inside the panel."""
    steps = 0.36 * np.arange(len(heights))
    lowest = isotonic_regression(heights - steps).x
    return lowest.clip(-1.3, 1.3 - steps[-1]) + steps


def _name_beside(axes: Axes, named: dict[str, np.ndarray], sign: int) -> None:
    """In a column to the circle's left (−1) or right (1), each with a line to its node."""
    in_order = sorted(named, key=lambda name: named[name][1])
    heights = _spread([named[name][1] for name in in_order])
    for name, height in zip(in_order, heights, strict=True):
        x, y = named[name]
        axes.plot([1.03 * x, 1.08 * x, 1.17 * sign], [1.03 * y, 1.08 * y, height], "0.7", lw=0.4)
        style: dict[str, Any] = {"ha": "left" if sign > 0 else "right", "va": "center"}
        axes.text(1.2 * sign, height, _in_lines(name), fontsize=6, in_layout=False, **style)


def _circle(
    edges: Edges, names: list[str], positions: np.ndarray | None, desikan: list[str] | None
) -> Panel:
    """Return a circle of the nodes. They go by lobe if each has its parcel of `desikan`."""

    def panel(figure: SubFigure) -> None:
        parcels = [name.removesuffix("-lh").removesuffix("-rh") for name in names]
        by_lobe = desikan is not None
        is_left = np.char.endswith(names, "-lh")
        if desikan:
            depth = np.array([list(LOBE_OF).index(parcel) for parcel in desikan], float)
        elif positions is None:
            depth = np.arange(len(names))
        else:
            depth = -positions[:, 1]
            if not is_left.any():
                is_left = positions[:, 0] < 0
        angles = np.zeros(len(names))
        for members, sign in ((is_left, 1), (~is_left, -1)):
            place = np.argsort(np.argsort(depth[members], kind="stable")) + 1
            angles[members] = np.pi / 2 + sign * place * 2 * np.pi / (len(names) + 2)
        x, y = np.cos(angles), np.sin(angles)
        points = np.column_stack([x, y])

        axes, starts, ends = figure.add_subplot(), points[edges.a, None], points[edges.b, None]
        along = np.linspace(0, 1, 20)[:, None]  # curves that the centre attracts
        _lines(axes, (1 - along) ** 2 * starts + along**2 * ends, edges)
        groups = [LOBE_OF[parcel] for parcel in desikan] if desikan else [""] * len(names)
        for colour, group in zip(COLOURS, LOBES if by_lobe else [""], strict=False):
            axes.scatter(
                x[np.equal(groups, group)],
                y[np.equal(groups, group)],
                s=13 * min(1, 100 / len(names)),
                color=colour,
                label=group,
                zorder=3,
            )
        degree = _degree(len(names), edges)
        busiest = np.argsort(-degree)[: min(N_NAMED, np.count_nonzero(degree))]
        for sign, members in ((-1, is_left), (1, ~is_left)):
            named = {parcels[node]: points[node] for node in busiest if members[node]}
            if named:
                _name_beside(axes, named, sign)
        _mark_sides(axes)
        if by_lobe:
            figure.legend(
                loc="outside lower center", ncols=6, fontsize=6, handletextpad=0, columnspacing=0.2
            )
        axes.set(xlim=(-2.2, 2.2), ylim=(-1.5, 1.5), aspect="equal")
        axes.set_axis_off()

    return panel


def edge_matrix_panel(pattern: xr.DataArray, label: str) -> Panel:
    """Every edge, as a matrix. Desikan's parcels go by hemisphere, and within that by lobe."""
    names = node_names(pattern)
    places = {
        f"{parcel}-{hemi}": (hemi, rank)
        for rank, parcel in enumerate(LOBE_OF)
        for hemi in ("lh", "rh")
    }
    order, axis = list(range(len(names))), "Node"
    if set(names) <= set(places):
        order.sort(key=lambda node: places[names[node]])
        axis = "Parcel: left, then right; front to back"

    def panel(figure: SubFigure) -> None:
        axes = figure.add_subplot(xlabel=axis)
        matrix = squareform(pattern.values)[np.ix_(order, order)]
        figure.colorbar(axes.imshow(matrix, cmap="viridis"), shrink=0.8, label=label)

    return panel
