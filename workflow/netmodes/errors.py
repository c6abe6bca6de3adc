"""The error that a user can put right, and the wording that messages share."""

import difflib
from collections import Counter
from collections.abc import Iterable


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the file, cause and remedy."""


class UnreadableError(InputError):
    """A damaged recording. With ``--keep-going`` the other subjects are still processed."""


def leave_out(*names: str) -> str:
    """Word the remedy of leaving out recordings or subjects, to stand inside a sentence.

    Each name is an entry for ``study.exclude``: a recording's name, or one such as ``sub-07``.
    """
    pronoun = "it" if len(names) == 1 else "them"
    return f"leave {pronoun} out by adding {listing(names)} to study.exclude"


def listing(values: Iterable[object], limit: int = 12) -> str:
    """Join values for a message, and count those past `limit`."""
    texts = [str(value) for value in values]
    more = f" and {len(texts) - limit} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more if texts else "none"


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or nothing if none is near."""
    by_case = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold(), by_case, n=1)
    return f" Did you mean '{by_case[near[0]]}'?" if near else ""


def number_range(numbers: Iterable[float]) -> str:
    """Such as ``3 to 5``, or just ``3`` if all are equal."""
    ordered = sorted(numbers)
    return f"{ordered[0]:g}" + (f" to {ordered[-1]:g}" if ordered[-1] > ordered[0] else "")


def tally(values: Iterable[object], noun: str) -> str:
    """Each value, with how often it occurs if there are several."""
    counts = Counter(map(str, values))
    return listing(
        (f"{v} ({n} {noun})" if len(counts) > 1 else v for v, n in counts.most_common()), 6
    )


def told_apart(first: float, second: float) -> tuple[str, str]:
    """Return two numbers with two decimals, or with four if they differ by less than those show."""
    decimals = 4 if 0 < abs(first - second) < 0.01 else 2
    return f"{first:.{decimals}f}", f"{second:.{decimals}f}"
