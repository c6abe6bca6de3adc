import numpy as np
import pytest
import xarray as xr

from netmodes.config.load import validate
from netmodes.report.bundles import distinct_edges
from netmodes.report.curves import lines_panel
from netmodes.report.findings import add_networks, headline
from netmodes.report.gallery import Block, Section, draw
from netmodes.report.networks import Nodes, doubts, ghosts, in_order, too_few, verdict
from netmodes.report.page import overview, render_page
from support.bursts import networks_of, parcel_series
from support.studies import GO

HOSTILE = '<script>"$x^{$"</script>'


def component(rng, **changes):
    variables = {
        "temporal": (("subject", "time"), rng.random((5, 20))),
        "spectral": ("freq", np.eye(10)[3]),
        "spatial": ("edge", rng.random(50) ** 5),
        "stability": 0.99,
    }
    return xr.Dataset(variables | changes, {"subject": list("abcde")})


@pytest.mark.parametrize(
    ("change", "flag"),
    [
        ({}, ""),
        ({"stability": 0.6}, "Unstable"),
        (
            {"temporal": (("subject", "time"), np.outer([1, 1, 4, 1, 1], np.ones(20)))},
            "sub-c has 80%",
        ),
        (
            {"spectral": ("freq", np.ones(10)), "spatial": ("edge", np.linspace(1, 1.5, 50))},
            "noise floor",
        ),
    ],
)
def test_doubtful_components_are_flagged(change, flag, rng):
    flags = doubts(component(rng, **change))
    assert len(flags) == bool(flag) and flag in "".join(flags)


def test_an_edge_between_neighbours_of_a_stronger_one_is_its_ghost():
    crosstalk = np.eye(6)
    crosstalk[[0, 3], [3, 0]], crosstalk[[1, 2], [2, 1]] = 0.8, 0.5
    assert ghosts(crosstalk, np.array([0, 4, 2]), np.array([1, 5, 3])) == ["", "", "#1 (0.40)"]


def test_significant_networks_come_first_and_nothing_is_said_plainly():
    blocks = in_order(
        [Block(name) for name in ("floor", "null", "network")],
        np.array([True, False, True]),
        [True, False, False],
        np.array([0.001, 0.5, 0.01]),
    )
    assert [(each.heading, each.is_folded) for each in blocks] == [
        ("network", False),
        ("floor", False),
        ("null", True),
    ]
    assert verdict(np.zeros(3, bool), [False] * 3, "changed", 0.05).startswith(
        "Nothing is significant"
    )


def test_outliers_are_marked_and_ordinary_spread_is_not():
    subjects = [
        {"row": {"Trials": n, "Alignment (mm)": mm}}
        for n, mm in ((80, 11), (78, 11), (79, 9), (81, None), (20, 9))
    ]
    marked = [[is_odd for _, is_odd in row] for row in overview(subjects, 10)["rows"]]
    assert np.argwhere(marked).tolist() == [[0, 1], [1, 1], [4, 0]]


def test_users_text_stays_text_and_the_methods_follow_the_settings(tmp_path):
    for name in ("model", "subject"):
        (tmp_path / name).mkdir()
    figure = draw(
        tmp_path / "model",
        "f",
        HOSTILE,
        [lines_panel([0, 1], {HOSTILE: [0, 1], "b": [1, 0]}, HOSTILE, "y")],
    )
    block = Block(
        HOSTILE, text=[HOSTILE], flags=[HOSTILE], table=[[HOSTILE], [HOSTILE]], figure=figure
    )
    Section(HOSTILE, HOSTILE, [block], facts={"kind": "task", "name": "go", "rank": 7}).save(
        tmp_path / "model"
    )
    facts = {
        "row": {"Trials: go": 9},
        "n_warnings": 0,
        "epoched": False,
        "used_ica": False,
        "sensors": ["eeg"],
        "noise": ["a diagonal"],
        "on_template": True,
    }
    Section("sub-01", trust=[Block(text=[HOSTILE])], facts=facts).save(tmp_path / "subject")
    settings = validate(
        GO
        | {
            "study": {"root": HOSTILE},
            "connectivity": {"metric": "plv"},
            "statistics": {"surrogate": "phase"},
        }
    )
    page = render_page(settings, [tmp_path / "model"], [tmp_path / "subject"])
    assert "<script" not in page and page.count("&lt;script&gt;") > 8
    assert all(
        text in page
        for text in ("phase locking value", "phase-randomised", "The rank, 7,", "three-layer")
    )
    assert "FastICA" not in page and "Vinck" not in page


def test_a_test_that_cannot_succeed_is_not_tested():
    why_not = too_few(5, 2.0**-4, 0.05)
    assert verdict(np.zeros(3, bool), [False] * 3, "changed", 0.05, why_not).startswith(
        "Not tested: with 5 subjects no p-value can be below 0.0625"
    )
    assert not too_few(6, 2.0**-5, 0.05)


def test_a_contrasts_networks_come_first_with_their_doubts(tmp_path, rng):
    subjects = [parcel_series(rng, a="louder", b="steady") for _ in range(8)]
    networks = networks_of(subjects, conditions=["a", "b"]).assign(component=lambda n: n["network"])
    section = Section("a - b", "the model's verdict", [Block("Component 0")])
    add_networks(section, networks, Nodes(), tmp_path)
    assert "differed between the conditions: 20 Hz, stronger in a at" in section.headline
    assert section.further[0].heading == "Component 0"
    first = section.found[0]
    assert "higher in a than in b" in first.text[0] and "8 of 8 subjects" in first.text[0]
    assert "One source" in first.flags[0] and first.table[1][1:3] == ["v", "w"]
    assert headline(networks_of(subjects[:5], conditions=["a", "b"])).startswith("Not tested")


def test_a_bundle_names_the_edges_that_leakage_cannot_explain():
    crosstalk, strength = np.eye(4), np.array([1, 0.9, 0.95, 0, 0, 0])  # from node 0 to 1, 2 and 3
    crosstalk[1, 3] = crosstalk[3, 1] = 0.7
    assert distinct_edges(strength, np.arange(3), crosstalk) == [0, 1]
