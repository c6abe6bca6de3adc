"""The ``states`` block of the config."""

from collections.abc import Mapping

from netmodes.config.analysis import AnalysisBlock
from netmodes.config.bands import Cycles, Metric, Morlet, morlet_keys
from netmodes.config.base import Positive, key
from netmodes.config.shared import SharedBlocks
from netmodes.errors import InputError

_WAVELETS = morlet_keys(4, 40, 37, (4, 14))
#: A condition must last this many times as long as the longest wavelet.
FEWEST_WAVELETS = 3


class States(Morlet, AnalysisBlock):
    block_name = "states"
    about = "Networks of continuous data, for each of the contrasts and effects."
    uses_contrasts = True

    metric: Metric = key("wpli", "The measure of coupling across a condition's samples.")
    fmin: Positive = _WAVELETS[0]
    fmax: Positive = _WAVELETS[1]
    n_freqs: int = _WAVELETS[2]
    cycles: Cycles = _WAVELETS[3]
    duration: Positive | None = key(
        None, "Each span's length in seconds. By default it ends with its event or run."
    )

    def problems(self, settings: SharedBlocks) -> list[str]:
        """There must be something to compare, and no regressor without trials."""
        if not (settings.contrasts or settings.effects):
            return [
                "states needs contrasts or effects. Add one, such as contrasts: [{name: eyes, "
                "conditions: [closed, open]}] or effects: [{name: age, of: rest, column: age}]"
            ]
        return [
            f"contrasts ({each.name}): a regressor needs trials. Add task to analyses, and epochs."
            for each in settings.contrasts
            if each.regressor and "task" not in getattr(settings, "analyses", ())
        ]

    def require_enough(self, subject: str, seconds: Mapping[str, float]) -> None:
        """Refuse a subject with too few `seconds` of a condition for any phase lag to recur."""
        shorter, needed = min(seconds, key=seconds.__getitem__), FEWEST_WAVELETS * 2 * self.reach
        if seconds[shorter] < needed:
            raise InputError(
                f"sub-{subject} has {seconds[shorter]:.1f} s of '{shorter}', but the wavelets of "
                f"states need {needed:.1f} s. Raise states.fmin, or use study.exclude."
            )


BLOCK = States
