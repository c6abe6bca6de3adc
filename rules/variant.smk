# One variant of `robustness`, as a module. Only the stages that it changes are ever asked for.

plan = config.pop("plan")  # Snakemake hands the config to every job, and cannot pickle a plan


include: "common.smk"
include: "sensors.smk"
include: "anatomy.smk"
include: "sources.smk"
include: "decomposition.smk"
include: "task.smk"
include: "states.smk"
