"""The kernels that filter many signals side by side, with filters that are even or odd.

Adding or subtracting the samples on either side of the centre first halves the multiplications.
The data is flat, (1, value): the signals lie side by side, and the taps of each `tap` apart.
"""

from typing import Any

import numpy as np

from netmodes.compute.jit import inline, kernel
from netmodes.compute.simd import TILE, prefetch, splat, splat_at
from netmodes.compute.tiles import add_scaled, load_row, store_row, zero_row

#: The float32 values in a cache line.
LINE = 16


def for_folding(halves: np.ndarray) -> np.ndarray:
    """Filters (filter, lag) as the kernels take them, which add the centre sample to itself."""
    taken = np.array(halves, np.float32, order="C", ndmin=2)
    taken[:, 0] /= 2
    return taken


@inline
def _folded(data: np.ndarray, centre: int, distance: int, sign: float) -> Any:
    before, after = load_row(data, 0, centre - distance), load_row(data, 0, centre + distance)
    return add_scaled(before, splat(sign), after)


@kernel
def smooth(data: np.ndarray, tap: int, lowpass: np.ndarray, out: np.ndarray) -> None:
    """Fill flat `out` with one even filter's output. `data` is longer by its reach at both ends."""
    reach = lowpass.shape[1] - 1
    for at in range(0, out.shape[1], TILE):
        sums = zero_row()
        for lag in range(reach, -1, -1):  # the small terms first, which rounds least
            both = _folded(data, at + reach * tap, lag * tap, 1)
            sums = add_scaled(sums, splat_at(lowpass, 0, lag), both)
        store_row(out, 0, at, sums)


@inline
def _fetch(data: np.ndarray, centre: int, tap: int, first: int, count: int) -> None:
    for lag in range(first, first + count):
        for lane in range(0, TILE, LINE):
            prefetch(data, 0, centre + lag * tap + lane)


@kernel
def convolve(
    data: np.ndarray,
    centre: int,
    tap: int,
    tile: int,
    even: np.ndarray,
    odd: np.ndarray,
    taps: np.ndarray,
    folded: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` (2, filter, signal) at the sample `centre`. Tiles of signals lie `tile` apart.

    `folded` (2, lag, TILE) is room to work in.
    """
    sums, differences, real, imag = folded[0], folded[1], out[0], out[1]
    n_filters, n_lags = len(taps), len(sums)
    n_fetched = n_lags // ((n_filters + 1) // 2) + 1
    for index in range(real.shape[1] // TILE):
        here = centre + index * tile
        for lag in range(n_lags):
            added, subtracted = (
                _folded(data, here, lag * tap, 1),
                _folded(data, here, lag * tap, -1),
            )
            store_row(sums, lag, 0, added)
            store_row(differences, lag, 0, subtracted)
        for first in range(0, n_filters, 2):
            second = min(first + 1, n_filters - 1)
            # The next tile comes from memory bit by bit, while this one is multiplied.
            _fetch(data, here + tile, tap, first // 2 * n_fetched, n_fetched)
            _fetch(data, here + tile, -tap, first // 2 * n_fetched, n_fetched)
            re0 = re1 = im0 = im1 = zero_row()
            for lag in range(max(taps[first], taps[second])):
                added = load_row(sums, lag, 0)
                re0 = add_scaled(re0, splat_at(even, first, lag), added)
                re1 = add_scaled(re1, splat_at(even, second, lag), added)
                subtracted = load_row(differences, lag, 0)
                im0 = add_scaled(im0, splat_at(odd, first, lag), subtracted)
                im1 = add_scaled(im1, splat_at(odd, second, lag), subtracted)
            store_row(real, first, index * TILE, re0)
            store_row(real, second, index * TILE, re1)
            store_row(imag, first, index * TILE, im0)
            store_row(imag, second, index * TILE, im1)
