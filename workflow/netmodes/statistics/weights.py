"""What makes weights a contrast. The config and the functions both check it."""

import math
from collections.abc import Collection

#: The sum may miss zero by this share of the weights' sizes, as when thirds have seven decimals.
ROUNDING = 1e-6


def weights_problem(weights: Collection[float]) -> str:
    """Return why these are no contrast's weights, or nothing."""
    size = sum(map(abs, weights))
    if not (size and math.isfinite(size)):
        return "give a positive number to one condition and a negative one to another"
    if abs(sum(weights)) > ROUNDING * size:
        return (
            f"they sum to {sum(weights):g}, so the level of coupling would pass for an effect. "
            "Make them sum to zero, as in {a: 2, b: -1, c: -1}"
        )
    return ""
