# Figures, the page that gathers them, and the record of the run.


rule report_model:
    """One model's figures, and its part of the page."""
    input:
        unpack(inputs.results),
    output:
        figures=report(
            directory(paths.figures),
            patterns=["{name}.png"],
            caption="../workflow/captions/model.rst",
            category="Networks",
            subcategory="{model}",
            labels={"figure": "{name}"},
        ),
    log:
        paths.log("report_model", "model"),
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        **plan.resources(model_needs.figures),
    params:
        reports=declare.reports,
        record=declare.record("report_model", "report", declare.reports),
    script:
        "../workflow/scripts/report_model.py"


rule report_subject:
    """What cleaning and coregistration did to one subject."""
    input:
        clean=[paths.cleaned],
        epochs=inputs.if_trials(paths.epochs),
        forward=inputs.if_sources(paths.forward),
        inverse=inputs.if_sources(paths.inverse),
        series=inputs.any_parcel_series(),
    output:
        quality=report(
            directory(paths.quality),
            patterns=["{name}.png"],
            caption="../workflow/captions/subject.rst",
            category="Quality",
            subcategory="sub-{subject}",
            labels={"figure": "{name}"},
        ),
    log:
        paths.log("report_subject", "subject"),
    priority: plan.late(-2)
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        **plan.resources(small),
    params:
        continuous=analyses.continuous_conditions(),
        record=declare.record("report_subject", "report"),
    script:
        "../workflow/scripts/report_subject.py"


rule preview_report:
    """The page without the CP models, to read while they are fitted. The report replaces it."""
    input:
        models=inputs.early_figures(),
        subjects=inputs.each_subject(paths.quality),
    output:
        page=temp(paths.preview_page),
    log:
        paths.log("preview_report"),
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        **plan.resources(analyses.page_need),
    params:
        reports=declare.early_reports,
        excluded=settings.study.exclude,
        record=declare.record("report", "report", declare.early_reports),
    script:
        "../workflow/scripts/report.py"


rule report:
    """One page that opens offline: what was found, whether to trust it, and the methods."""
    input:
        models=inputs.each_model(paths.figures),
        subjects=inputs.each_subject(paths.quality),
        preview=[paths.preview_page] if analyses.previewed else [],
    output:
        page=paths.report,
    log:
        paths.log("report"),
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        **plan.resources(analyses.page_need),
    params:
        reports=declare.reports,
        excluded=settings.study.exclude,
        record=declare.record("report", "report", declare.reports),
    script:
        "../workflow/scripts/report.py"


rule provenance:
    """The resolved config, the versions, the seed and every input's checksum."""
    input:
        page=paths.report,
        tables=inputs.exports(),
    output:
        config=paths.resolved_config,
        record=paths.provenance,
        description=paths.description,
    log:
        paths.log("provenance"),
    conda:
        "../envs/report.yaml"
    threads: 1
    resources:
        **plan.resources(small),
    params:
        config=declare.whole_config,
        subjects=survey.subjects,
        noted=declare.study_folder,
        record=declare.record("provenance", "report"),
    script:
        "../workflow/scripts/provenance.py"
