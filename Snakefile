# netmodes: dynamic, frequency-specific brain networks from MEG and EEG.

import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")
HERE = Path(workflow.snakefile).parent
sys.path.insert(0, str(HERE / "workflow"))  # so that a clone runs its own library

from netmodes.running.system import require_unix

require_unix()

from netmodes.analyses import NAMES
from netmodes.resources import model_needs
from netmodes.resources import subject_needs
from netmodes.orchestration.plan import make_plan
from netmodes.resources.needs import small
from netmodes.orchestration.takeover import Takeover

plan = make_plan(workflow, config)
settings, paths, survey = plan.settings, plan.paths, plan.survey
analyses, inputs, declare = plan.analyses, plan.inputs, plan.params
hypotheses, intermediate = analyses["hypotheses"], plan.intermediate
takeover = Takeover(workflow, plan)


onstart:
    takeover.on_start()


onsuccess:
    takeover.on_end()


onerror:
    takeover.on_end()


wildcard_constraints:
    subject="[^/]+",
    head="[^/]+",
    condition="[^/]+",
    contrast="[^/]+",
    rank=r"\d+",
    model=analyses.pattern(),


rule all:
    input:
        paths.report,
        paths.provenance,
        inputs.if_simulated(paths.simulated_description),


include: "rules/simulate.smk"
include: "rules/sensors.smk"
include: "rules/anatomy.smk"
include: "rules/sources.smk"
include: "rules/decomposition.smk"
include: "rules/continuous.smk"
include: "rules/questions.smk"
include: "rules/report.smk"


for analysis in NAMES:

    include: f"rules/{analysis}.smk"
