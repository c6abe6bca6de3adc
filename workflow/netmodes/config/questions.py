"""The blocks for tests that are named beforehand, and for what is taken to other programs."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from netmodes.config.base import Block, Name, Texts, key

#: An end of a band or a window still includes a value that misses it by rounding.
ROUNDING = 1e-6


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"give the lower end first, as in [{ends[1]:g}, {ends[0]:g}]")
    return ends


Range = Annotated[tuple[float, float], AfterValidator(_rising)]


class EarlierNetwork(Block):
    results: str = key(..., "The folder of another study's results.", min_length=1)
    model: str = key(..., "Its condition, contrast or effect, by name or as in `contrasts/a-b`.")
    number: int = key(0, "The network's number there.", ge=0)


class Hypothesis(Block):
    name: Name = key(..., "The name of the hypothesis's folder.")
    of: str = key(
        ...,
        "The condition, contrast or effect that is tested. If two share a name, give the folder, "
        "as in `effects/go`.",
    )
    between: (
        tuple[Annotated[Texts, Field(min_length=1)], Annotated[Texts, Field(min_length=1)]] | None
    ) = key(
        None,
        "Two ends, each a parcel, a lobe such as `frontal` or `frontal-lh`, or a list of those. "
        "All edges between them are averaged.",
    )
    freq: Range | None = key(None, "The band in Hz, with both ends.")
    time: Range | None = key(None, "The window in seconds, with both ends. Trials need one.")
    baseline: Range | None = key(
        None, "What one condition's window is compared with. By default the times before 0 s."
    )
    network: EarlierNetwork | None = key(
        None, "In place of the four keys above: a network that another study found."
    )

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.network and (self.between or self.freq or self.time or self.baseline):
            raise ValueError("a network brings its own edges, band and times, so give only that")
        if not (self.network or (self.between and self.freq)):
            raise ValueError("give `between` and `freq`, or an earlier `network`")
        return self


class Matrices(Block):
    bands: dict[str, Range] = key(
        {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 80)},
        "Each band's frequencies in Hz, without the upper end. A band that has none of a tensor's "
        "frequencies is left out.",
    )
    density: float = key(
        0.2, "The share of the strongest edges that clustering and efficiency use.", gt=0, le=1
    )
