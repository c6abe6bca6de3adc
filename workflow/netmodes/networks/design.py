"""The design of a search for networks: what it compared. It is stored with the result."""

import json
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
import xarray as xr

#: The attribute of a result that holds its design, as JSON.
ATTRIBUTE = "design"


@dataclass(frozen=True)
class Design:
    """What is compared within each subject, and what is compared between the subjects.

    With no field set, it is the change from baseline that all subjects share.
    """

    #: The two conditions of a contrast, of which the second is subtracted from the first.
    conditions: tuple[str, ...] = ()
    #: The two groups of subjects, of which the second is subtracted from the first.
    groups: tuple[str, ...] = ()
    #: Whether the subjects' effects are related to a score.
    has_score: bool = False
    #: The names of the variables that a comparison between subjects allows for.
    covariates: tuple[str, ...] = ()

    @property
    def is_contrast(self) -> bool:
        """Return whether two conditions are compared within each subject."""
        return bool(self.conditions)

    @property
    def is_between(self) -> bool:
        """Return whether two groups are compared, or the subjects along a score."""
        return bool(self.groups) or self.has_score

    def as_attrs(self) -> dict[str, str]:
        """Return the attribute that stores it in a dataset."""
        return {ATTRIBUTE: json.dumps(asdict(self), ensure_ascii=False)}

    @classmethod
    def of(cls, result: xr.Dataset | xr.DataArray) -> Self:
        """Return the design of a result.

        A tensor, a single variable and a result of format version 1 have no stored design. Theirs
        follows from their labels, which do not name the covariates.
        """
        if isinstance(result, xr.Dataset) and ATTRIBUTE in result.attrs:
            stored = json.loads(result.attrs[ATTRIBUTE])
            lists = {name: tuple(own) for name, own in stored.items() if isinstance(own, list)}
            return cls(**stored | lists)
        is_between = "subject_weight" in result.coords
        has_groups = is_between and "group" in result.coords
        return cls(
            conditions=_texts(result["condition"].values) if "condition" in result.dims else (),
            groups=_texts(np.unique(result["group"])) if has_groups else (),
            has_score=is_between and not has_groups,
        )


def _texts(labels: np.ndarray) -> tuple[str, ...]:
    return tuple(map(str, labels))
