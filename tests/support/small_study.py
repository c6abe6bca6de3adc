"""A study of two subjects' parcels, which the whole workflow runs in seconds."""

from netmodes.config.inputs import Simulation

STUDY = Simulation(n_subjects=2, n_trials=6)
CONFIG = {
    "study": {"root": "parcels", "layout": "parcels"},
    "conditions": [{"name": "demo", "where": {"trial_type": "demo"}}],
    "epochs": {"tmin": -0.5, "tmax": 1.0},
    "preprocess": {"sfreq": 100},
    "connectivity": {"fmin": 6, "fmax": 30, "n_freqs": 6, "cycles": 3, "decim": 10},
    "decomposition": {"max_rank": 1, "rank": 1, "repeats": 2},
    "statistics": {"n_surrogates": 99},
}
PLV = {"connectivity": {"metric": "plv", "n_freqs": 9}}
PAGE = {"report_model", "preview_report", "report", "provenance"}
SEARCH = {"find_networks", "find_connections", "preview_networks", "match_networks"}
SEARCH |= {"whole_brain", "subject_tables", "trial_differences"}
TESTS = {"permutation_test"} | SEARCH | PAGE
GROUP = {"concatenate", "compress", "fit_cp", "diffit", "final_model", "persistence"} | TESTS
GROUP |= {"subject_matrices"}
