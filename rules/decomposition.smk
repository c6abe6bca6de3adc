# From the subjects' tensors to one CP model. Every analysis with a tensor shares these rules.
# The sweep has the lowest priorities, so that the networks and their preview come before it.


rule concatenate:
    """The group's tensor: the subjects' own, side by side in one file."""
    input:
        tensors=inputs.each_subject(paths.of_subject("{model}")),
    output:
        tensor=intermediate(paths.tensor),
        parts=intermediate(directory(paths.parts)),
    log:
        paths.log("concatenate", "model"),
    wildcard_constraints:
        model=analyses.pattern("concatenate"),
    conda:
        "../envs/tensor.yaml"
    threads: 1
    resources:
        **plan.resources(model_needs.concatenate),
    params:
        subjects=survey.subjects,
        record=declare.record("concatenate", "tensor"),
    script:
        "../workflow/scripts/concatenate.py"


rule compress:
    """Bases for the time and edge modes, and the small core between them."""
    input:
        tensor=inputs.factored,
    output:
        compressed=intermediate(paths.compressed),
    log:
        paths.log("compress", "model"),
    priority: -3
    conda:
        "../envs/tensor.yaml"
    threads: plan.compress_threads
    resources:
        **plan.resources(model_needs.compress),
    params:
        settings=declare.cp_settings("decomposition.center", "decomposition.basis_size", "seed"),
        record=declare.record("compress", "tensor"),
    script:
        "../workflow/scripts/compress.py"


rule fit_cp:
    """All random starts at one rank."""
    input:
        compressed=paths.compressed,
        tensor=inputs.factored,
    output:
        fitted=intermediate(paths.fitted),
    log:
        paths.log("fit_cp", "model", "rank"),
    priority: lambda w: int(w.rank) - 1000  # the longest first, so that no core idles at the end
    conda:
        "../envs/tensor.yaml"
    threads: 1
    resources:
        **plan.resources(model_needs.fit_cp),
    params:
        settings=declare.cp_settings(
            "decomposition",
            "seed",
            without=["decomposition.rank", "decomposition.max_rank", "decomposition.polish_iter"],
        ),
        record=declare.record("fit_cp", "tensor"),
    script:
        "../workflow/scripts/fit_cp.py"


rule diffit:
    """Fit against rank, and the most salient rank."""
    input:
        fitted=inputs.sweep(),
        change=inputs.if_change(paths.change),
    output:
        diffit=paths.diffit,
    log:
        paths.log("diffit", "model"),
    conda:
        "../envs/tensor.yaml"
    threads: 1
    resources:
        **plan.resources(small),
    params:
        settings=declare.settings("decomposition.max_rank"),
        record=declare.record("diffit", "tensor"),
    script:
        "../workflow/scripts/diffit.py"


rule final_model:
    """The best start at the chosen rank, polished on the full tensor."""
    input:
        tensor=paths.tensor,
        change=inputs.if_change(paths.change),
        candidates=inputs.candidates(),
        diffit=[paths.diffit] if settings.decomposition.rank == "auto" else [],
    output:
        model=paths.model,
    log:
        paths.log("final_model", "model"),
    wildcard_constraints:
        model=analyses.pattern("final_model"),
    conda:
        "../envs/tensor.yaml"
    threads: plan.threads(model_needs.final_model)
    resources:
        **plan.resources(model_needs.final_model),
    params:
        settings=declare.cp_settings("decomposition", "seed", without=["decomposition.max_rank"]),
        record=declare.record("final_model", "tensor"),
    script:
        "../workflow/scripts/final_model.py"


rule persistence:
    """How well each component of the final model recurs at every rank of the sweep."""
    input:
        model=paths.model,
        fitted=inputs.sweep(),
    output:
        persistence=paths.persistence,
    log:
        paths.log("persistence", "model"),
    wildcard_constraints:
        model=analyses.pattern("final_model"),
    conda:
        "../envs/tensor.yaml"
    threads: 1
    resources:
        **plan.resources(small),
    params:
        record=declare.record("persistence", "tensor"),
    script:
        "../workflow/scripts/persistence.py"
