"""How many of a tensor's times the search keeps. Planning needs this, and no more of it."""

import numpy as np

#: Times closer than this many seconds are nearly equal once smoothed, so one stands for them.
TIME_STEP = 0.036
#: A series of fewer thinned times than this has nothing to be compared with.
FEWEST_TIMES = 4


def time_stride(times: np.ndarray) -> int:
    """How many of these times one thinned time stands for."""
    if len(times) < 2:
        return 1
    stride = int(TIME_STEP / np.median(np.diff(times)) + 1e-6)
    return max(1, min(stride, len(times) // (2 * FEWEST_TIMES)))
