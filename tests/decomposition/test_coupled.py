import numpy as np
import pytest
import xarray as xr

import netmodes
from netmodes.analyses.coupled.settings import Coupled
from netmodes.analyses.coupled.steps import fit_groups, fit_pooled, subject_scores, with_networks
from netmodes.edges import edge_coords
from support.tensors import DIMS, congruence, rebuilt, sparse_factor

MODES = ("loading", "time_course", "spectral", "spatial")


def two_groups(rng, rank, shared_spectral, shared_spatial, sizes=(6, 5), noise=0.01):
    spectra, maps = sparse_factor(rng, 24, rank), sparse_factor(rng, 91, rank)
    tensors, truths = {}, {}
    for name, size in zip("ab", sizes, strict=True):
        truths[name] = [
            0.5 + rng.random((size, rank)),
            sparse_factor(rng, 25, rank),
            np.hstack(
                [spectra[:, :shared_spectral], sparse_factor(rng, 24, rank - shared_spectral)]
            ),
            np.hstack([maps[:, :shared_spatial], sparse_factor(rng, 91, rank - shared_spatial)]),
        ]
        values = np.einsum("sr,tr,fr,er->stfe", *truths[name])
        coords = {
            "subject": [f"{name}{i}" for i in range(size)],
            "freq": np.arange(24.0),
        } | edge_coords(14)
        tensors[name] = xr.DataArray(
            values + noise * rng.standard_normal(values.shape), coords, DIMS
        )
    return tensors, truths


@pytest.mark.parametrize(("spectral", "spatial"), [(3, 2), (1, 3), (0, 0), (4, 4)])
def test_recovers_known_factors_with_shared_columns_first(spectral, spatial, rng):
    tensors, truths = two_groups(rng, 4, spectral, spatial)
    models = netmodes.fit_coupled(
        tensors, 4, shared_spectral=spectral, shared_spatial=spatial, repeats=2
    )
    for name, model in models.items():
        assert congruence([model[mode].values for mode in MODES], truths[name]).min() > 0.95
        assert np.diff(model["objective"]).max(initial=0) <= 0
        error = np.linalg.norm(tensors[name] - rebuilt(model)) / np.linalg.norm(tensors[name])
        assert model["fit"] == pytest.approx(1 - error, abs=1e-5)
    for mode, shared in (("spectral", spectral), ("spatial", spatial)):
        is_same = (models["a"][mode] == models["b"][mode]).all(models["a"][mode].dims[0])
        assert is_same.values.tolist() == [column < shared for column in range(4)]


def test_surplus_components_leave_the_objective_falling(rng):
    tensors, _ = two_groups(rng, 2, 1, 1, noise=0.1)
    model = netmodes.fit_coupled(tensors, 7, shared_spectral=5, shared_spatial=2)["a"]
    assert np.diff(model["objective"]).max() <= 0 and np.isfinite(model["spatial"]).all()


def test_refusals(rng):
    tensors, _ = two_groups(rng, 2, 1, 1)
    with pytest.raises(netmodes.InputError, match="from 0 to 2"):
        netmodes.fit_coupled(tensors, 2, shared_spectral=3, shared_spatial=0)
    with pytest.raises(netmodes.InputError, match="differ in freq"):
        netmodes.fit_coupled(
            tensors | {"b": tensors["b"][:, :, 1:]}, 2, shared_spectral=1, shared_spatial=1
        )


def analyse(tensors, settings, scratch):
    joined = xr.concat(list(tensors.values()), "subject")
    joined = joined.assign_coords(filled=(("subject", "time"), np.zeros(joined.shape[:2], bool)))
    groups = {subject: subject[0] for subject in joined["subject"].values.tolist()}
    model, networks = fit_groups(joined, groups, settings, 0, scratch)
    pooled = fit_pooled(joined, settings, 0, scratch)
    stats = netmodes.group_difference(subject_scores(pooled), list(groups.values()))
    return model, networks, with_networks(stats, pooled, networks)


def test_suggests_the_sharing_and_confirms_each_groups_own_network(rng, tmp_path):
    tensors, truths = two_groups(rng, 3, 2, 2, sizes=(7, 7))
    model, networks, stats = analyse(tensors, Coupled(rank=3, repeats=4), tmp_path)
    assert (model["suggested_spectral"], model["suggested_spatial"]) == (2, 2)
    assert (model["suggested_rank"], model["paper_rank"]) == (4, 3)  # ours allows for a floor
    assert sorted(networks["group"].values) == ["a", "b"] and (networks["stability"] == 1).all()
    for index, group in enumerate(networks["group"].values):
        assert (
            congruence([networks["spatial"].values[:, [index]]], [truths[group][3][:, 2:]]) > 0.95
        )
    assert stats["network_significant"].all()


def test_one_population_gives_own_networks_but_the_test_rejects_them(tmp_path):
    alarms = 0
    for seed in range(20):
        everyone = two_groups(np.random.default_rng(seed), 3, 0, 0, sizes=(12, 2), noise=0.05)[0][
            "a"
        ]
        names = [f"{'ab'[i % 2]}{i}" for i in range(12)]
        everyone = everyone.assign_coords(subject=names)
        settings = Coupled(rank=3, shared_spectral=1, shared_spatial=1, repeats=1, max_iter=50)
        _, networks, stats = analyse({"a": everyone[::2], "b": everyone[1::2]}, settings, tmp_path)
        assert networks.sizes["network"] >= 2
        alarms += bool(stats["significant"].any())
    assert alarms <= 4  # of 20 at α = 0.05: more has a chance of 0.3%
