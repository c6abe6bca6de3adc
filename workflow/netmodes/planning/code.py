"""`WORKFLOW`, under the name by which other Snakefiles import it to use ours as a module."""

from netmodes.installation import WORKFLOW

__all__ = ["WORKFLOW"]
