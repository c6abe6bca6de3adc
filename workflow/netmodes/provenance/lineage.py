"""The settings behind a file: its own job's, and those of every job before it."""

from collections.abc import Iterable, Mapping
from typing import Any


def joined_settings(parts: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the keys of each block from all `parts`, of which later ones override earlier ones."""
    joined: dict[str, Any] = {}
    for blocks in parts:
        for name, block in blocks.items():
            joined[name] = joined.get(name, {}) | block if isinstance(block, dict) else block
    return joined
