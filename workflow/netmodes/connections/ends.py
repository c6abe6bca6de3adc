"""Judge each parcel of a fit: whether the data needs it, and which others it may be."""

from collections.abc import Sequence

import numpy as np
import scipy

from netmodes.connections.model import NOISE, Model, ParcelFit

#: In placing one source, these shares of its own energy and of all energy count as error.
OWN_ERROR, SHARED_ERROR = 0.04, 0.001
#: This share of the subjects may have the source anywhere else.
STRAY = 0.3
#: A parcel is needed if it explains this share of the energy, which no other one can, and this many
#: times what it would of noise.
LEAST_SHARE, OVER_NOISE = 0.12, 4
#: The subjects agree on a parcel if its mean vote is this share of what their resolution allows,
#: and this share of the best parcel's in the fit.
OF_ATTAINABLE, OF_BEST = 0.85, 0.5
#: Or they lie on both sides of its border. The vote for it and one other parcel together then
#: reaches all that their resolution allows, and this share of the best parcel's.
OF_BEST_WITH_ANOTHER = 0.8
#: Either way, its vote must reach LEAST_VOTE + CHANCE / (the number of subjects).
LEAST_VOTE, CHANCE = 0.7, 3
#: Another parcel is ruled out if its votes are lower by this margin, at this one-sided level.
#: The margin allows for errors that all subjects' head models share.
MARGIN, LEVEL = 0.8, 0.025


class End:
    """One parcel of a fit, with the sources in all the others held where they are."""

    def __init__(self, model: Model, fit: ParcelFit, place: int) -> None:
        self.parcel = fit.parcels[place]
        held = np.delete(fit.sources, place, axis=1)
        added, others = model.added_energy(held)
        own = np.take_along_axis(added, fit.sources[:, [place]], axis=1)[:, 0]
        #: The share of the explained energy that is lost without it.
        self.share = float(np.mean(own / (own + others)))
        noise = model.added_energy(held, self.parcel, of_noise=True)[0].max(axis=1)
        #: Its energy over what the parcel's best source finds in noise, in the median subject.
        self.over_noise = float(np.median(own / np.maximum(noise, 1e-30)))
        variance = NOISE + OWN_ERROR * added.max(axis=1) + SHARED_ERROR * model.energy
        chances = scipy.special.softmax(model.by_parcel(added, variance), axis=1)
        #: (subject, parcel): the log of how much likelier the source is there than anywhere.
        self.votes = _votes(chances)
        self.vote = float(self.votes[:, self.parcel].mean())
        others_too = np.delete(_votes(chances + chances[:, [self.parcel]]), self.parcel, axis=1)
        self.vote_with_another = float(others_too.mean(axis=0).max())
        #: The mean vote to be expected if all subjects do have it in one parcel.
        self.attainable = float(np.sum(chances * self.votes, axis=1).mean())

    def is_agreed(self, best: float) -> bool:
        """Return whether the subjects share it, given the `best` vote for any parcel of the fit."""
        if self.vote < LEAST_VOTE + CHANCE / len(self.votes):
            return False
        alone = self.vote >= max(OF_ATTAINABLE * self.attainable, OF_BEST * best)
        return alone or self.vote_with_another >= max(self.attainable, OF_BEST_WITH_ANOTHER * best)

    def alternatives(self) -> list[int]:
        """Return the other parcels that cannot be ruled out, the likeliest first."""
        behind = self.votes[:, [self.parcel]] - self.votes
        critical = scipy.special.stdtrit(len(behind) - 1, 1 - LEVEL)
        mean = behind.mean(axis=0)
        is_open = mean - critical * scipy.stats.sem(behind) < MARGIN
        return [int(p) for p in np.argsort(mean, kind="stable") if is_open[p] and p != self.parcel]

    def is_chosen(self, resamples: np.ndarray) -> np.ndarray:
        """Return whether each row of `resamples`, which lists subjects, prefers this parcel."""
        chosen = np.array([self.votes[own].sum(axis=0).argmax() for own in resamples])
        return chosen == self.parcel


def _votes(chances: np.ndarray) -> np.ndarray:
    return np.log(STRAY + (1 - STRAY) * chances.shape[1] * chances)


def ends_of(model: Model, fit: ParcelFit) -> list[End]:
    """Return each parcel's judgement."""
    return [End(model, fit, place) for place in range(len(fit.parcels))]


def are_needed(ends: Sequence[End]) -> bool:
    """Return whether each explains more than noise and a wrong head model account for."""
    return all(end.share >= LEAST_SHARE and end.over_noise >= OVER_NOISE for end in ends)


def are_agreed(ends: Sequence[End]) -> bool:
    """Return whether the subjects have each of them in the same place."""
    best = max(end.vote for end in ends)
    return all(end.is_agreed(best) for end in ends)
