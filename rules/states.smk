# Phase networks that differ between two continuous conditions.

states = analyses["states"]


rule state_connectivity:
    """One subject's coupling in a contrast's two conditions, from equally much of each."""
    input:
        series=paths.continuous,
        cleaned=paths.cleaned,
    output:
        tensor=intermediate(paths.of_subject("states/{contrast}")),
    log:
        paths.log("state_connectivity", "contrast", "subject"),
    conda:
        "../envs/tensor.yaml"
    threads: 1
    resources:
        **plan.resources(subject_needs.subject_tensor, model="states/{contrast}"),
    params:
        settings=lambda w: declare.settings("states")
        | declare.conditions(states.conditions(w.contrast)),
        conditions=lambda w: states.conditions(w.contrast),
        record=declare.record("state_connectivity", "tensor"),
    script:
        "../workflow/scripts/state_connectivity.py"


rule state_networks:
    """The networks that are stronger in one of the two conditions."""
    input:
        series=inputs.each_subject(paths.continuous),
        subjects=inputs.each_subject(paths.of_subject("states/{contrast}")),
        tensor=paths.of("states/{contrast}", "tensor.nc"),
    output:
        networks=paths.of("states/{contrast}", "networks.nc"),
        table=paths.of("states/{contrast}", "networks.tsv"),
    log:
        paths.log("state_networks", "contrast"),
    conda:
        "../envs/tensor.yaml"
    threads: 2
    resources:
        **plan.resources(states.search_need, model="states/{contrast}"),
    params:
        settings=declare.settings("states", "statistics.n_surrogates", "statistics.alpha", "seed"),
        record=declare.record("state_networks", "tensor"),
    script:
        "../workflow/scripts/state_networks.py"


rule state_connections:
    """The few connections between sources that explain each network."""
    input:
        series=inputs.each_subject(paths.continuous),
        subjects=inputs.each_subject(paths.of_subject("states/{contrast}")),
        networks=paths.of("states/{contrast}", "networks.nc"),
    output:
        connections=paths.of("states/{contrast}", "connections.nc"),
        table=paths.of("states/{contrast}", "connections.tsv"),
    log:
        paths.log("state_connections", "contrast"),
    conda:
        "../envs/tensor.yaml"
    threads: 2
    resources:
        **plan.resources(states.connections_need, model="states/{contrast}"),
    params:
        settings=declare.settings("states", "seed"),
        record=declare.record("state_connections", "tensor"),
    script:
        "../workflow/scripts/state_connections.py"
