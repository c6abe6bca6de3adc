"""The blocks that say how far to trust a finding, and what a null result rules out."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic import ConfigDict

from netmodes.config.base import Block, Name, key
from netmodes.config.stages import Switchable

#: What the results call the analysis that the config itself describes.
MAIN = "main"


class Variant(Block):
    """Its other keys are blocks of the config, which are checked with the whole of that."""

    model_config = ConfigDict(extra="allow")

    name: Name = key(..., "The name of the variant, and of its folder in `robustness/`.")

    @property
    def overrides(self) -> dict[str, Any]:
        """Return the keys that it changes, by their blocks."""
        return dict(self.model_extra or {})

    @property
    def changes(self) -> str:
        """Return those keys as text, such as ``source.method: eloreta``."""
        return "; ".join(_dotted(self.overrides))


class Sensitivity(Switchable):
    enabled: bool = key(True, "Whether to plant. It is false where the config lacks this block.")
    n_plantings: int = key(20, "Bursts for each band and region.", ge=5, le=1000)


def _dotted(keys: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in keys.items():
        if isinstance(value, dict) and value:
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            text = json.dumps(value, ensure_ascii=False).replace('"', "")
            yield f"{prefix}{name}: {text}"
