"""The part of a recording's page that shows each marker against the controls' range."""

from textwrap import fill

import numpy as np
from matplotlib.figure import Figure

from eegad.features.markers import MARKERS, THETA_EXCESS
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
        _finding(model, score.markers, score.shows_slowing),
        page.table(
            rows,
            "In brackets: the 95% interval from this recording's own scatter. A range, here and in "
            f"the bars below, is the 5th to 95th percentile of the training people; "
            f"{model.controls.people} of them are controls.",
        ),
        page.grid(*drawn),
    )


def _finding(model: MarkerModel, markers: np.ndarray, shows_slowing: bool) -> str:
    if shows_slowing:
        return (
            "Theta is clearly above the controls' range, which is a positive sign of slowing. "
            "Slowing has many causes besides AD, among them drowsiness and medication."
        )
    if markers[THETA_EXCESS, 0] > model.controls.ranges[THETA_EXCESS][-1]:
        return (
            "Theta is above the controls' range, but not clearly: its interval reaches into that "
            "range, or does so once the background is fitted without the alpha band. The model "
            "does not count this as a positive sign of slowing."
        )
    return "Theta is not above the controls' range, so there is no positive sign of slowing."


def _figure(model: MarkerModel, index: int, own: np.ndarray) -> Figure:
    groups = [
        (fill(f"{g.title} ({g.people})", 16), _COLORS[g.label], g.ranges[index])
        for g in model.groups
    ]
    return against_groups(f"{MARKERS[index].title} ({MARKERS[index].unit})", own, groups, _SIZE)
