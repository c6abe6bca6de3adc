"""Find electrodes whose measured positions cannot be right."""

import logging

import numpy as np
from scipy.spatial.distance import cdist

from netmodes.errors import listing
from netmodes.study import caps
from netmodes.study.caps import Points
from netmodes.study.head_shape import FEWEST_POINTS, robust_sphere

log = logging.getLogger(__name__)

#: An electrode is off the head if it is this share of the radius away from the others' sphere.
OFF_THE_HEAD = 0.5
#: An electrode is misplaced if it is this many metres from its place in the cap, and this many
#: times further than the median one. Two that lie at each other's places need only the second pair.
MISPLACED, SWAPPED = (0.035, 5), (0.015, 3)
#: If a quarter of the electrodes are this many metres off, the cap is another under the same names.
OTHER_LAYOUT = 0.016


def on_the_head(points: Points, source: str) -> Points:
    """Return the electrodes without those far off the scalp. They may be in any unit and frame."""
    if len(points) < FEWEST_POINTS:
        return points
    cloud = np.array(list(points.values()))
    centre, radius = robust_sphere(cloud)
    gaps = np.abs(np.linalg.norm(cloud - centre, axis=1) - radius)
    return _without(
        points, np.array(list(points))[gaps > OFF_THE_HEAD * radius], source, "the head"
    )


def where_their_names_belong(points: Points, source: str) -> Points:
    """Return the electrodes, in metres, without those that lie at another place of their cap.

    Two that are swapped are left out and not exchanged, since either their positions were taken in
    the wrong order or they sat in each other's holders.
    """
    found = [caps.places_in(cap, list(points))[0] for cap in caps.candidate_caps(list(points))]
    if not found or len(found[0]) < FEWEST_POINTS:
        return points
    names = np.array(list(found[0]))
    ours = np.array([points[name] for name in names])
    gaps = cdist(ours, _stretched_onto(np.array(list(found[0].values())), ours))
    own, usual = np.diag(gaps), np.median(np.diag(gaps))
    if np.quantile(own, 0.75) > OTHER_LAYOUT:
        return points
    is_far, is_off = (own > max(metres, times * usual) for metres, times in (MISPLACED, SWAPPED))
    takes_place = is_off[:, None] & (gaps < own[:, None] / 2)
    is_swapped = (takes_place & takes_place.T).any(axis=1)
    return _without(points, names[is_far | is_swapped], source, "where their names belong")


def _stretched_onto(cap: np.ndarray, ours: np.ndarray) -> np.ndarray:
    """Return the cap after the affine map that brings most of it onto `ours`."""
    terms, weights = np.column_stack([cap, np.ones(len(cap))]), np.ones((len(cap), 1))
    for _ in range(10):
        fitted = terms @ np.linalg.lstsq(weights * terms, weights * ours)[0]
        gaps = np.linalg.norm(fitted - ours, axis=1, keepdims=True)
        weights = 1 / np.hypot(1, gaps / max(2 * np.median(gaps), 0.001))
    return fitted


def _without(points: Points, strays: np.ndarray, source: str, place: str) -> Points:
    if len(strays):
        log.warning(
            "%s puts %s far from %s, so those positions are dropped. Correct them, or name a cap "
            "in study.montage.",
            *(source, listing(strays), place),
        )
    return {name: point for name, point in points.items() if name not in strays}
