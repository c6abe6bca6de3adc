"""The sister analyses on real EEG: with nothing to find, and with a network planted in it.

The rest in ``arithmetic`` is used at its 19 electrodes, and ``pictures`` at the 68 parcels. Each
function is one seeded case. What takes long is computed once in each process, and then drawn from.
"""

from benchmarks.real_cases import continuous, trials

NULLS_IN_REST = (
    continuous.states_null,
    continuous.envelopes_null,
    continuous.coupled_null,
    continuous.naturalistic_null,
    continuous.fourier_ica_null,
    trials.change_points_null,
    trials.induced_null,
    trials.contrast_null,
)
PLANTED_IN_REST = (
    continuous.states_planted,
    continuous.envelopes_planted,
    continuous.coupled_planted,
    continuous.naturalistic_planted,
    continuous.fourier_ica_planted,
    trials.change_points_planted,
    trials.induced_planted,
)
