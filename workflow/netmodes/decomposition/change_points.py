"""Stepwise HOSVD (Liu et al. 2020, doi:10.1007/978-3-030-63823-8_42)."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.signal import find_peaks

from netmodes.compute.threads import use_threads
from netmodes.errors import InputError
from netmodes.statistics.steps import level_tests, step_tests
from netmodes.user_data.labelled import labelled
from netmodes.user_data.tensors import as_tensor

#: A segment starts with this many samples, and ends when this many in a row lie far from it.
RUN = 3
#: The shortest epoch in which the narrowest step has room to be compared with others.
FEWEST_TIMES = 8 * RUN
#: Steps are taken over these shares of the epoch, for sudden changes and for slow ones.
WIDTHS = (1 / 24, 1 / 12, 1 / 6)


def change_points(
    tensor: Any,
    *,
    thresholds: ArrayLike | None = None,
    n_thresholds: int = 51,
    select: str = "test",
    alpha: float = 0.05,
    keep: float = 0.1,
    subjects: Iterable[np.ndarray] | None = None,
) -> xr.Dataset:
    """Find the times at which the network changes, and each interval's network.

    Parameters
    ----------
    tensor : xarray.DataArray, shape ([subject,] time, edge)
        Or whatever `as_tensor` takes. Subjects are averaged, and how they differ is the noise that
        a change must exceed.
    thresholds : float or array, optional
        The distances λ, between whole matrices scaled to [0, 1], at which a segment ends. By
        default `n_thresholds` of them, from the data's median distance to its largest.
    select : {"test", "paper"}
        Every threshold votes for its points. ``test`` keeps a point at each step in the pattern of
        edges that noise would not make, at the error rate `alpha`: the one with most votes there,
        or else the step's peak. ``paper`` keeps the share `keep` with the most votes, and so finds
        points in any data.
    subjects : iterable of arrays, shape (time, edge), optional
        Where `tensor` is their mean, and they are too large to hold together.

    Returns
    -------
    xarray.Dataset
        ``change_time(change)``, the first time of each new interval, and ``p(change)``;
        ``detected(threshold, time)`` and its sum ``votes(time)``; ``network(interval, edge)``,
        ``start(interval)`` and ``stop(interval)``. Apart from those, and with two subjects or
        more: ``shift_time(shift)`` and ``shift_p(shift)``, where the mean of all edges steps, and
        ``shift_size(shift)``, by how much.
    """
    if select not in ("test", "paper"):
        raise InputError(f"Unknown select '{select}'. Choose test or paper.")
    tensor = labelled(as_tensor(tensor), "The tensor", ("time", "edge"), optional=["subject"])
    mean = tensor.mean("subject", skipna=False) if "subject" in tensor.dims else tensor
    values, times = mean.transpose("time", "edge").values.astype(float), mean["time"].values
    if len(values) < FEWEST_TIMES or not np.isfinite(values).all():
        raise InputError(f"Need {FEWEST_TIMES} times or more, with no NaN or infinite values.")

    if subjects is None:
        has_subjects = "subject" in tensor.dims
        subjects = tensor.transpose("subject", "time", "edge").values if has_subjects else ()

    widths = sorted({max(RUN, int(share * len(values))) for share in WIDTHS})
    with use_threads():
        segments, width = Segments(values), widths[0]
        levels = (
            segments.levels(width, n_thresholds) if thresholds is None else np.ravel(thresholds)
        )
        detected = np.zeros((len(levels), len(values)), bool)
        for row, level in zip(detected, levels, strict=True):
            row[segments.changes(level)] = True
        votes = detected.sum(axis=0)
        strength, p, edge_means = step_tests(values, widths, subjects)
        if select == "test":
            points, p_of = _at_steps(votes, strength, p, alpha, widths)
        else:
            points = sorted(_peaks(votes, votes > 0, RUN)[: int(np.ceil(keep * np.sum(votes > 0)))])
            p_of = p.min(axis=0)[points].tolist()
        bounds = np.array([0, *points, len(values)], int)
        networks = [segments.summary(start, stop)[0] for start, stop in pairwise(bounds)]

    coords = {
        name: c.variable for name, c in mean.coords.items() if c.dims in (("time",), ("edge",))
    }
    return xr.Dataset(
        {
            "change_time": ("change", times[bounds[1:-1]], {"units": "s"}),
            "p": ("change", np.array(p_of, float)),
            "detected": (("threshold", "time"), detected),
            "votes": ("time", votes),
            "step_p": ("time", p.min(axis=0)),
            "network": (("interval", "edge"), np.array(networks)),
            "start": ("interval", times[bounds[:-1]], {"units": "s"}),
            "stop": ("interval", times[bounds[1:] - 1], {"units": "s"}),
            **_shifts(edge_means, times, widths, alpha),
        },
        coords | {"threshold": levels},
    )


def _shifts(levels: np.ndarray, times: np.ndarray, widths: list[int], alpha: float) -> dict:
    """The steps in the (subject, time) mean of all edges, which are no changes of the network."""
    strength, p = level_tests(levels, widths)
    points, p_of = _at_steps(np.zeros(len(times)), strength, p, alpha, widths)
    reach = widths[len(widths) // 2]
    sizes = [levels[:, i : i + reach].mean() - levels[:, :i][:, -reach:].mean() for i in points]
    return {
        "shift_time": ("shift", times[np.array(points, int)], {"units": "s"}),
        "shift_p": ("shift", np.array(p_of, float)),
        "shift_size": ("shift", np.array(sizes, float)),
    }


def _peaks(heights: np.ndarray, allowed: np.ndarray, apart: int) -> list[int]:
    """The allowed indices from the highest down, each absorbing those within `apart`."""
    found: list[int] = []
    for index in np.argsort(-heights, kind="stable"):
        if allowed[index] and all(abs(index - other) > apart for other in found):
            found.append(int(index))
    return found


def _at_steps(
    votes: np.ndarray, strength: np.ndarray, p: np.ndarray, alpha: float, widths: list[int]
) -> tuple[list[int], list[float]]:
    """From (width, time) steps. A wide one counts only where no narrower one explains it."""
    points: dict[int, float] = {}
    for width, heights, p_of in zip(widths, strength, p, strict=True):
        # Ripples on the flank or the top of one change are no changes of their own.
        peaks, found = find_peaks(heights, distance=width, prominence=0)
        floor = np.quantile(heights[width:-width], 0.1)
        peaks = peaks[found["prominences"] >= (heights[peaks] - floor) / 3]
        earlier = list(points)
        for peak in peaks[p_of[peaks] <= alpha]:
            if all(abs(peak - other) > width for other in earlier):
                near = np.arange(peak - RUN, peak + RUN + 1).clip(1, len(votes) - 1)
                points[int(near[np.lexsort((heights[near], votes[near]))[-1]])] = float(p_of[peak])
    return sorted(points), [points[point] for point in sorted(points)]


def _to_unit_range(networks: np.ndarray) -> np.ndarray:
    """Scale each network's edges to [0, 1], counting in the zeros of its matrix's diagonal."""
    lowest = np.minimum(networks.min(axis=-1, keepdims=True), 0)
    extent = networks.max(axis=-1, keepdims=True) - lowest
    return (networks - lowest) / np.where(extent > 0, extent, 1)


class Segments:
    """A segment's first frontal slice comes from the leading vector of its time unfolding.

    So one Gram matrix serves every segment, and each distance is computed once for all λ.
    """

    def __init__(self, values: np.ndarray) -> None:
        self.values, self.scaled, self._gram = values, _to_unit_range(values), values @ values.T
        self._known: dict[int, tuple[list[float], Iterator[float]]] = {}

    def summary(
        self, start: int, stop: int, guess: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The segment's network in the data's units, and its weights over time."""
        gram = self._gram[start:stop, start:stop]
        weights = np.ones(stop - start) if guess is None else np.append(guess, guess.mean())
        for _ in range(500):  # power iteration, for the leading eigenvector
            before, weights = weights, gram @ weights
            if not weights.any():
                return self.values[start], before
            weights /= np.abs(weights).sum()
            if np.abs(weights - before).sum() < 1e-9:
                break
        return np.abs(weights @ self.values[start:stop]), weights

    def _distance(self, network: np.ndarray, stop: int) -> float:
        """The least of the next samples' distances. Each edge stands twice in a matrix."""
        gaps = self.scaled[stop : stop + RUN] - _to_unit_range(network)
        return float(np.sqrt(2 * np.vecdot(gaps, gaps).min()))

    def _grow(self, start: int) -> Iterator[float]:
        weights = None
        for stop in range(start + RUN, len(self.values) - RUN + 1):
            network, weights = self.summary(start, stop, weights)
            yield self._distance(network, stop)

    def _end(self, start: int, level: float) -> int | None:
        known, more = self._known.setdefault(start, ([], self._grow(start)))
        beyond = np.flatnonzero(np.greater(known, level))
        if len(beyond):
            return start + RUN + int(beyond[0])
        for distance in more:
            known.append(distance)
            if distance > level:
                return start + RUN + len(known) - 1
        return None

    def changes(self, level: float) -> list[int]:
        """The first sample of each new segment, at one threshold."""
        starts = [0]
        while (end := self._end(starts[-1], level)) is not None:
            starts.append(end)
        return starts[1:]

    def levels(self, width: int, count: int) -> np.ndarray:
        """From the typical distance after a segment of `width` samples to the largest."""
        stops = range(width, len(self.values) - RUN + 1)
        local = [self._distance(self.summary(stop - width, stop)[0], stop) for stop in stops]
        return np.linspace(np.median(local), max(local), count + 1)[:-1]
