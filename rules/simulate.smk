# A study with known networks, in BIDS. It then goes through the same rules as any other.


rule simulate:
    """One subject's recording, and an empty room for MEG."""
    input:
        bem=paths.bem.format(head="template"),
    output:
        subject=directory(paths.simulated_subject),
    log:
        paths.log("simulate", "subject"),
    conda:
        "../envs/simulate.yaml"
    threads: 1
    resources:
        **plan.resources(subject_needs.simulate),
    params:
        settings=declare.settings("simulation", "seed"),
        record=declare.record("simulate", "simulate"),
    script:
        "../workflow/scripts/simulate.py"


rule simulate_dataset:
    """The description, the subjects' groups and the stimulus's features."""
    output:
        description=paths.simulated_description,
        participants=paths.simulated_participants,
        features=paths.simulated_features,
    log:
        paths.log("simulate_dataset"),
    conda:
        "../envs/simulate.yaml"
    threads: 1
    resources:
        **plan.resources(small),
    params:
        settings=declare.settings("simulation", "seed"),
        n_subjects=lambda _: settings.simulation.n_subjects,
        record=declare.record("simulate_dataset", "simulate"),
    script:
        "../workflow/scripts/simulate_dataset.py"
