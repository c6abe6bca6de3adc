"""The report's section on ``envelope_pca``."""

from pathlib import Path

from netmodes import store
from netmodes.analyses.envelope_pca import by_condition
from netmodes.report.curves import dots_panel, lines_panel
from netmodes.report.gallery import Block, Files, Section, draw, p_text
from netmodes.report.networks import Nodes, in_order, too_few, verdict


def envelope_pca_section(section: Section, files: Files, folder: Path) -> None:
    model, stats = store.load(files["model"]), store.load(files["stats"])
    nodes, conditions = Nodes.read(files["series"]), model["of_condition"].values.tolist()
    blocks, averages = [], by_condition(model)
    for number in model["component"].values:
        one, test = model.sel(component=number), stats.sel(component=number)
        scores, medians = (
            dict(zip(conditions, each[:, :, number], strict=True)) for each in averages
        )
        panels = [
            *nodes.panels(one["spatial"]),
            dots_panel(scores, "Mean score", paired=True),
            dots_panel(medians, "Median of the trajectory", paired=True),
        ]
        caption = (
            "The strongest 5% of edges, red if positive and blue if negative; each subject's "
            "scores; and its trajectory's medians."
        )
        blocks.append(
            Block(
                f"Component {number}: {float(one['explained']):.1%} of the variance, "
                f"{p_text(float(test['p']))}",
                text=[
                    f"The trajectories' medians differ at {p_text(float(test['trajectory_p']))}; "
                    f"their mean squared distance is {float(test['distance'].mean()):.3g}."
                ],
                flags=(
                    []
                    if one["above_noise"]
                    else ["It explains no more variance than the surrogates do."]
                ),
                figure=draw(folder, f"component-{number}", caption, panels),
                table=nodes.table(one["spatial"]),
            )
        )
    significant, floors = stats["significant"].values, [False] * len(blocks)
    n_subjects, alpha = model.sizes["subject"], stats.attrs["alpha"]
    why_not = too_few(n_subjects, 2.0 ** (1 - n_subjects), alpha)
    claim = "differed between the conditions"
    section.headline = verdict(significant, floors, claim, alpha, why_not)
    section.found = in_order(blocks, significant, floors, stats["p"].values)
    shares = {
        "data": 100 * model["explained"],
        "surrogates' 95th percentile": 100 * model["noise_level"],
    }
    panels = [lines_panel(model["component"], shares, "Component", "Variance explained (%)")]
    for name in conditions:
        own = model["similarity"].sel(of_condition=name)
        panels.append(
            dots_panel(
                {str(c): own.sel(comparison=c).values for c in own["comparison"].values},
                f"Similarity to the others in {name}",
            )
        )
    caption = (
        "Variance against its noise level, and each subject's windows against the other subjects' "
        "mean."
    )
    figure = draw(folder, "dimensions", caption, panels)
    section.trust = [Block("Dimensions and similarity", figure=figure)]
