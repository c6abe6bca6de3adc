# What all rules use, from the `plan` of the main analysis or of a variant.

from netmodes.resources import model_needs
from netmodes.resources import subject_needs
from netmodes.resources.needs import small

SEARCH_KEYS = "statistics.n_surrogates", "statistics.alpha", "statistics.edge_p", "seed"

settings, survey = plan.settings, plan.survey
# A rule writes to `paths`. It reads a subject's stages from `upstream`, which a variant may share.
paths, upstream = plan.paths, plan.upstream
analyses, inputs, declare = plan.analyses, plan.inputs, plan.params
hypotheses, intermediate = analyses["hypotheses"], plan.intermediate


wildcard_constraints:
    subject="[^/]+",
    head="[^/]+",
    condition="[^/]+",
    contrast="[^/]+",
    rank=r"\d+",
    freq=r"\d+",
    model=analyses.pattern(),
