"""What a page needs of a subject, without a run."""

from netmodes.config.load import validate
from netmodes.report.gallery import Block, Section
from support.studies import GO


def subject_section(folder, config=None, text="plain", title="sub-01", **changed_facts):
    """Write one whose records say that it had this config, and return those settings."""
    settings = validate(GO | {"study": {"root": text}} | (config or {})).model_dump(mode="json")
    facts = {
        "row": {"Trials: go": 9},
        "settings": settings,
        "sensors": ["eeg"],
        "noise": ["a diagonal"],
        "on_template": True,
        "mains": [],
        "classifiers": [],
        "maxwell": [],
    }
    absent = "n_warnings n_bad_channels epoched used_ica ica_listed interpolated is_simulated"
    absent += " used_fastica sought_loud is_scaled"
    facts |= dict.fromkeys(absent.split(), 0) | changed_facts
    folder.mkdir()
    Section(title, trust=[Block(text=[text])], facts=facts).save(folder)
    return settings
