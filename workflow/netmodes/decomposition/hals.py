"""Hierarchical alternating least squares with momentum: the core of every CP model here.

Factors are float32 arrays of shape (component, length).
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from netmodes.compute.panels import gram
from netmodes.decomposition.compress import Compressed
from netmodes.decomposition.kernels import extrapolate, inner_product, sweep
from netmodes.decomposition.stream import Stream, time_floor

Tensor = Stream | Compressed
Factors = list[np.ndarray]
#: One iteration, in place. Returns the squared error, and by how much the iteration lowered it.
Step = Callable[[Factors], tuple[float, float]]

#: float32 products blur the squared error by about this share of the tensor's energy.
BLUR = 3e-7
#: With signed time courses, two components can grow without end while they cancel. This share of
#: the components' own energies is added to the error, which makes that a loss.
RIDGE = 0.03


class Fit(NamedTuple):
    """The result of one start. It has `converged` if it stopped before the last iteration."""

    factors: Factors
    history: list[float]  # the fit after each iteration
    converged: bool

    @property
    def fit(self) -> float:
        """1 − ‖X − X̂‖/‖X‖ after the last iteration."""
        return self.history[-1]


def minimise(
    step: Step,
    factors: Factors,
    floors: Sequence[float],
    energy: float,
    tol: float,
    max_iter: int,
    blur: float = BLUR,
) -> Fit:
    """Iterate until an iteration changes the fit by less than `tol`.

    Each iteration starts ahead of the last result, along the line from the one before. If that
    ends worse, the result is dropped and the momentum starts again from zero. It also starts again
    when the error stalls while the updates grow: the factors then swing about the minimum.

    The change that is tested is the sum of the updates' own gains, accumulated in float64. The
    difference of two float32 errors could not resolve 1e-8.
    """
    before = factors
    error = least_gain = math.inf
    run = 0  # iterations since the momentum last started from zero
    history: list[float] = []
    for _ in range(max_iter):
        momentum = run / (run + 3)
        trial = [
            extrapolate(now, old, momentum, floor)
            for now, old, floor in zip(factors, before, floors, strict=True)
        ]
        reached, gain = step(trial)
        reached = max(reached, 0.0)
        if reached > error + blur * energy:
            change = math.inf if run else 0.0  # worse even without momentum: it has converged
            run = 0
        else:
            change = (math.sqrt(reached + max(gain, 0)) - math.sqrt(reached)) / math.sqrt(energy)
            swinging = reached > error - blur * energy and gain > 2 * least_gain
            before, factors, error = factors, trial, reached
            run = 0 if swinging else run + 1
        least_gain = min(gain, least_gain) if run else math.inf
        history.append(1 - math.sqrt(error / energy))
        if change < tol:
            return Fit(factors, history, True)
    return Fit(factors, history, False)


def random_factors(
    shape: Sequence[int], rank: int, energy: float, rng: np.random.Generator
) -> Factors:
    """Uniform factors whose model has the tensor's norm, with the scale in the first mode."""
    factors = [rng.random((rank, length), np.float32) for length in shape]
    for factor in factors:
        factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    factors[0] *= math.sqrt(energy / np.prod([gram(factor) for factor in factors], axis=0).sum())
    return factors


def reseed_dead(factors: Factors, rng: np.random.Generator) -> None:
    """Give components that fell to zero a new pattern, at no weight, so the error stays."""
    scale, *patterns = factors
    alive = np.logical_and.reduce([np.vecdot(factor, factor) > 0 for factor in factors])
    for component in np.flatnonzero(~alive):
        scale[component] = 0
        for factor in patterns:
            # Peaked, since a flat pattern sees only the residual's mean, which is zero.
            row = rng.random(factor.shape[1]) ** 8
            factor[component] = row / np.linalg.norm(row)


def spectral_target(contracted: np.ndarray, reduced: np.ndarray) -> np.ndarray:
    """(component, freq): what the spectra are fitted to, given the other two modes."""
    return np.matvec(contracted, reduced).astype(np.float32, copy=False)


def spatial_target(tensor: Tensor, contracted: np.ndarray, spectral: np.ndarray) -> np.ndarray:
    """(component, edge): what the edge factors are fitted to, given the other two modes."""
    return tensor.expand_edges(np.vecmat(spectral, contracted))


def squared_error(
    energy: float, spatial: np.ndarray, target: np.ndarray, others: np.ndarray
) -> float:
    """‖X‖² − 2⟨X, X̂⟩ + ‖X̂‖², from what the last update already has."""
    return float(energy - 2 * inner_product(spatial, target) + np.sum(others * gram(spatial)))


def fit_three_way(
    tensor: Tensor, factors: Factors, rng: np.random.Generator, tol: float, max_iter: int
) -> Fit:
    """Improve temporal, spectral and spatial `factors`."""
    penalty = 1 + RIDGE * np.eye(len(factors[0])) if tensor.center else None

    def others(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return one * other if penalty is None else (one * other * penalty).astype(one.dtype)

    def step(trial: Factors) -> tuple[float, float]:
        reseed_dead(trial, rng)
        temporal, spectral, spatial = trial
        reduced, of_space = tensor.reduce_edges(spatial), gram(spatial)
        gain, contracted = tensor.time_step(
            temporal, spectral, reduced, others(gram(spectral), of_space)
        )
        of_time = gram(temporal)
        target = spectral_target(contracted, reduced)
        gain += sweep(spectral, target, others(of_time, of_space), 0.0)
        target, rest = spatial_target(tensor, contracted, spectral), others(of_time, gram(spectral))
        gain += sweep(spatial, target, rest, 0.0)
        return squared_error(tensor.energy, spatial, target, rest), gain

    floors = time_floor(tensor.center), 0.0, 0.0
    fitted = minimise(step, factors, floors, tensor.energy, tol, max_iter)
    return _unshrunk(fitted, tensor.energy) if tensor.center else fitted


def _unshrunk(fitted: Fit, energy: float) -> Fit:
    """Undo the ridge's shrinkage by one factor for all components, and give the plain fit."""
    products = np.prod([gram(factor).astype(float) for factor in fitted.factors], axis=0)
    own_energy = products.sum()
    if own_energy <= 0:
        return fitted
    # The penalised error is ‖X‖² − 2⟨X, X̂⟩ + ‖X̂‖² + RIDGE · trace, which gives ⟨X, X̂⟩.
    penalised = energy * (1 - fitted.fit) ** 2
    overlap = (energy + own_energy + RIDGE * np.trace(products) - penalised) / 2
    temporal, *patterns = fitted.factors
    fit = 1 - math.sqrt(max(1 - overlap**2 / own_energy / energy, 0))
    factors = [temporal * np.float32(overlap / own_energy), *patterns]
    return Fit(factors, [*fitted.history[:-1], fit], fitted.converged)
