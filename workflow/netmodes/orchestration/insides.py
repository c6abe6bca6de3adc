"""Reach into Snakemake where it has no public interface, and withdraw if it is not as expected.

Every use of its insides stands in a `guarded` block. After the first that fails, the user gets one
warning, and every method that we have replaced behaves as Snakemake's own again.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from importlib import metadata
from operator import attrgetter
from typing import Any, ClassVar, TypeVar

Value = TypeVar("Value")
TESTED_WITH = "9.27"


class Insides:
    """Whether this process's Snakemake has been as we expect so far."""

    are_as_expected: ClassVar[bool] = True


def fall_back(cause: str) -> None:
    """Leave everything to Snakemake from now on, and say once what that means."""
    if Insides.are_as_expected:
        Insides.are_as_expected = False
        print(
            f"netmodes warning: Snakemake {metadata.version('snakemake')} differs from the version "
            f"that netmodes was tested with ({cause}), so it decides by itself what to rerun. It "
            "notices a change only in results that were made from this working directory, with "
            "its .snakemake folder; for any others use --forceall. Jobs also start more slowly. "
            f"Installing Snakemake {TESTED_WITH} ends this warning.",
            file=sys.stderr,
        )


@contextmanager
def guarded() -> Iterator[None]:
    """Skip the rest of the block and `fall_back`, if a name or a signature is not as expected."""
    try:
        yield
    except (AttributeError, ImportError, TypeError) as error:
        fall_back(f"{type(error).__name__}: {error}")


def read(owner: object, name: str, default: Value) -> Value:
    """Return the attribute with that dotted `name`, or the `default` if Snakemake has none."""
    with guarded():
        return attrgetter(name)(owner)
    return default


def replace(owner: object, name: str, ours: Callable[..., Any]) -> None:
    """Have a method call ``ours(usual, *arguments)``, where ``usual`` is Snakemake's own."""
    usual = getattr(owner, name)

    @wraps(usual)
    def method(*arguments: Any, **options: Any) -> Any:
        if Insides.are_as_expected:
            return ours(usual, *arguments, **options)
        return usual(*arguments, **options)

    setattr(owner, name, method)
