"""The part of a recording's page that shows each marker against the controls' range."""

from textwrap import fill

import numpy as np
from matplotlib.figure import Figure

from eegad.features.markers import MARKERS
from eegad.prediction.base import Score
from eegad.prediction.figures import against_groups
from eegad.prediction.marker_model import MarkerModel
from eegad.reporting import page
from eegad.reporting.figures import color

_COLORS = {"HC": color(0), "AD": color(1)}
_SIZE = (3.3, 2.3)  # inches, so that three fit side by side


def marker_section(model: MarkerModel, score: Score) -> str:
    if score.markers is None:
        return ""
    rows, drawn = [], []
    for index, (marker, own) in enumerate(zip(MARKERS, score.markers, strict=True)):
        (value, low, high), (least, _, most) = own, model.controls.ranges[index]
        place = "above" if value > most else "below" if value < least else "within"
        rows.append(
            {
                "Marker": f"{marker.title} ({marker.unit})",
                "This recording": f"{value:.1f} ({low:.1f} to {high:.1f})",
                "Controls' range": f"{least:.1f} to {most:.1f}",
                "Position": page.mark(place) if place == marker.slow_side else place,
            }
        )
        alt = f"{marker.title} is {place} the controls' range"
        drawn.append(page.figure(_figure(model, index, own), alt, marker.meaning))
    return page.section(
        "Markers of slowing",
        "Theta is clearly above the controls' range, which is a positive sign of slowing. Slowing "
        "has many causes besides AD, among them drowsiness and medication."
        if score.shows_slowing
        else "Theta is not clearly above the controls' range, so there is no positive sign of "
        "slowing.",
        page.table(
            rows,
            "In brackets: the 95% interval from this recording's own scatter. A range, here and in "
            f"the bars below, is the 5th to 95th percentile of the training people; "
            f"{model.controls.people} of them are controls.",
        ),
        page.grid(*drawn),
    )


def _figure(model: MarkerModel, index: int, own: np.ndarray) -> Figure:
    groups = [
        (fill(f"{g.title} ({g.people})", 16), _COLORS[g.label], g.ranges[index])
        for g in model.groups
    ]
    return against_groups(f"{MARKERS[index].title} ({MARKERS[index].unit})", own, groups, _SIZE)
