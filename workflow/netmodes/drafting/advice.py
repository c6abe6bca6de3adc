"""What ``netmodes init`` advises for a search for networks. docs/validation.md has the evidence."""

EDGE_P = 0.005
FOR_EEG = f"""
# In real EEG, these find more than the defaults, and the p-value depends less on the source grid.
parcels: {{method: mean}}
statistics: {{edge_p: {EDGE_P}}}
"""
ROBUSTNESS = """
# To see how far to trust the result, test it again under other settings, with one p-value for all.
# robustness:
{variants}
"""
SENSITIVITY = """\
# To measure what the study could have found, plant networks in its own recordings.
# sensitivity: true
"""


def search_advice(block: str, has_sources: bool, is_eeg: bool) -> str:
    """Return the lines that end a draft. `block` is the one with the search's metric."""
    variants = [f"{{name: imcoh, {block}: {{metric: imcoh}}}}"]
    if has_sources:
        variants[:0] = [
            "{name: eloreta, source: {method: eloreta}}",
            "{name: oct5, source: {spacing: oct5}}",
        ]
    robustness = ROBUSTNESS.format(variants="\n".join(f"#   - {each}" for each in variants))
    return FOR_EEG * (has_sources and is_eeg) + robustness + SENSITIVITY * has_sources
