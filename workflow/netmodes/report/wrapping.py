"""Long labels go on further lines, so that none is cut off at its panel's border."""

import re

from matplotlib.axes import Axes
from matplotlib.text import Text

#: Characters that fit along a panel's axes, and in one of a legend's two columns.
ACROSS, UPRIGHT, IN_LEGEND = 38, 35, 22


def wrapped(label: str, width: int) -> str:
    """Broken after a space, a hyphen or an underscore if possible. Its own lines are kept."""
    lines = []
    for own in label.split("\n"):
        lines.append("")
        for word in re.findall(rf"[^ _-]{{1,{width}}}[ _-]*|[ _-]+", own):
            if lines[-1].strip() and len(lines[-1] + word.rstrip()) > width:
                lines.append("")
            lines[-1] += word
    return "\n".join(line.rstrip() for line in lines)


def wrap_labels(axes: Axes) -> None:
    """Its title, the axes' labels, and its legend's."""
    texts: list[tuple[Text, int]] = [(axes.title, ACROSS), (axes.xaxis.label, ACROSS)]
    is_long = len(axes.get_ylabel()) > UPRIGHT  # other labels then are too, and shorten the axes
    texts.append((axes.yaxis.label, UPRIGHT - 7 * is_long))
    if legend := axes.get_legend():
        texts += [(text, IN_LEGEND) for text in legend.get_texts()]
    for text, width in texts:
        text.set_text(wrapped(text.get_text(), width))
