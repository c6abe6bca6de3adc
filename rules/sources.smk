# From sensors to parcels.


rule forward:
    """Align each run with the anatomy, and compute its lead fields."""
    input:
        simulated=inputs.if_simulated(paths.simulated_subject),
        space=inputs.of_head(upstream.source_space),
        bem=inputs.of_head(upstream.bem),
        # Maxwell filtering decides the head's position and the coils' types.
        cleaned=lambda w: (
            [upstream.cleaned.format(subject=w.subject)] if survey.needs_maxwell(w.subject) else []
        ),
    output:
        forward=intermediate(directory(paths.forward)),
    log:
        paths.log("forward", "subject"),
    # Subjects who share the first one's model would only hold a core while it is computed.
    priority: plan.late(-1, but_first=True)
    conda:
        "../envs/sources.yaml"
    threads: 1
    resources:
        **plan.resources(subject_needs.forward),
    params:
        settings=declare.settings("study", "anatomy", without=["study.empty_room"]),
        head=declare.head,
        files=declare.checksums(survey.geometry_files),
        record=declare.record("forward", "sources"),
    script:
        "../workflow/scripts/forward.py"


rule inverse:
    """Each run's inverse: depth-weighted minimum norm, eLORETA or LCMV."""
    input:
        cleaned=upstream.cleaned,
        forward=upstream.forward,
        sources=inputs.of_head(upstream.sources),
        epochs=[upstream.epochs] if settings.source.noise == "baseline" else [],
    output:
        inverse=intermediate(directory(paths.inverse)),
    log:
        paths.log("inverse", "subject"),
    conda:
        "../envs/sources.yaml"
    threads: 1
    resources:
        **plan.resources(subject_needs.inverse),
    params:
        settings=declare.settings("source"),
        record=declare.record("inverse", "sources"),
    script:
        "../workflow/scripts/inverse.py"


rule parcellate:
    """Each parcel's series in every trial, through one filter for all of them."""
    input:
        **inputs.atlas(),
        epochs=upstream.epochs,
        inverse=inputs.if_sources(upstream.inverse),
    output:
        series=intermediate(paths.parcels),
    log:
        paths.log("parcellate", "subject"),
    conda:
        "../envs/sources.yaml"
    threads: 1
    resources:
        **plan.resources(subject_needs.parcellate),
    params:
        settings=declare.settings("parcels"),
        head=declare.head,
        files=declare.checksums(survey.atlas_files),
        record=declare.record("parcellate", "sources"),
    script:
        "../workflow/scripts/parcellate.py"


rule parcellate_runs:
    """Each parcel's series through whole runs, for the analyses of continuous data."""
    input:
        **inputs.atlas(),
        cleaned=upstream.cleaned,
        inverse=inputs.if_sources(upstream.inverse),
    output:
        series=intermediate(paths.continuous),
    log:
        paths.log("parcellate_runs", "subject"),
    conda:
        "../envs/sources.yaml"
    threads: 1
    resources:
        **plan.resources(subject_needs.parcellate_runs),
    params:
        settings=declare.settings("parcels"),
        head=declare.head,
        files=declare.checksums(survey.atlas_files),
        record=declare.record("parcellate", "sources"),
    script:
        "../workflow/scripts/parcellate.py"


rule sensor_series:
    """The trials at the sensors, in the same form as at the parcels."""
    input:
        epochs=upstream.epochs,
    output:
        series=intermediate(paths.sensors),
    log:
        paths.log("sensor_series", "subject"),
    conda:
        "../envs/sources.yaml"
    threads: 1
    resources:
        **plan.resources(subject_needs.sensor_series),
    params:
        record=declare.record("parcellate", "sources"),
    script:
        "../workflow/scripts/parcellate.py"


rule trial_gains:
    """How sources that are planted through another head reach the trials' parcels."""
    input:
        **inputs.atlas(),
        cleaned=upstream.cleaned,
        forward=upstream.forward,
        inverse=[upstream.inverse],
        space=inputs.of_head(upstream.source_space),
        bem=inputs.of_head(upstream.bem),
        epochs=upstream.epochs,
        series=upstream.parcels,
    output:
        gains=intermediate(paths.trial_gains),
    log:
        paths.log("trial_gains", "subject"),
    priority: plan.late(-2)
    conda:
        "../envs/simulate.yaml"
    threads: 1
    resources:
        **plan.resources(subject_needs.planting_gains),
    params:
        settings=declare.settings("parcels", "seed"),
        head=declare.head,
        files=declare.checksums(survey.atlas_files),
        record=declare.record("planting_gains", "simulate"),
    script:
        "../workflow/scripts/planting_gains.py"


rule run_gains:
    """The same for the parcels of whole runs."""
    input:
        **inputs.atlas(),
        cleaned=upstream.cleaned,
        forward=upstream.forward,
        inverse=[upstream.inverse],
        space=inputs.of_head(upstream.source_space),
        bem=inputs.of_head(upstream.bem),
        series=upstream.continuous,
    output:
        gains=intermediate(paths.run_gains),
    log:
        paths.log("run_gains", "subject"),
    priority: plan.late(-2)
    conda:
        "../envs/simulate.yaml"
    threads: 1
    resources:
        **plan.resources(subject_needs.planting_gains),
    params:
        settings=declare.settings("parcels", "seed"),
        head=declare.head,
        files=declare.checksums(survey.atlas_files),
        record=declare.record("planting_gains", "simulate"),
    script:
        "../workflow/scripts/planting_gains.py"
