"""What a page needs of a subject, without a run."""

from netmodes.analyses.config import validate
from netmodes.report.gallery import Section, Subsection
from support.studies import GO

HEAD = {"is_template": True, "is_measured": True, "is_scaled": False, "noise": "a diagonal"}


def run_facts(**changed):
    """Return those of an EEG run on the template, from which cleaning removed nothing."""
    facts = {"name": "sub-01_task-x", "sensors": ["eeg"], "channel_types": ["eeg"], "head": HEAD}
    facts |= {"mains": [], "classifiers": []}
    facts |= dict.fromkeys(("movement", "field_correction", "wiring", "n_components"))
    absent = "is_epoched maxwell n_bad_channels n_marked n_interpolated is_listed is_unclassified"
    return facts | dict.fromkeys(f"{absent} has_jumps sought_loud bad_share".split(), 0) | changed


def subject_section(folder, config=None, text="plain", title="sub-01", **changed_facts):
    """Write one whose records say that it had this config, and return those settings."""
    settings = validate(GO | {"study": {"root": text}} | (config or {})).model_dump(mode="json")
    facts = {"row": {"Trials: go": 9}, "settings": settings, "runs": [run_facts()]}
    facts |= {"conditions": {}, "n_warnings": 0, "is_simulated": False} | changed_facts
    folder.mkdir()
    Section(title, trust=[Subsection(text=[text])], facts=facts).save(folder)
    return settings
