"""One recording's result as an HTML page."""

import re
from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib.figure import Figure

from eegad.evaluation.scores import positive_class
from eegad.features.interference import remove_lines_in_place
from eegad.features.markers import MARKERS, THETA_EXCESS
from eegad.features.reference import profile as profile_of
from eegad.prediction import NO_ALL_CLEAR, NO_FINDING, NOTICE, figures
from eegad.prediction.assessment import Assessment, Evidence, Result
from eegad.prediction.base import Predictor, Score, false_alarms_elsewhere, rounded
from eegad.prediction.doubts import INCONCLUSIVE, shown_class
from eegad.prediction.marker_predictor import MarkerPredictor
from eegad.prediction.stored import MarkerModel
from eegad.provenance.hashes import digest
from eegad.reporting import page
from eegad.reporting.figures import color
from eegad.storage.files import write_json

_FEWEST_ON_A_MAP = 4  # channels
_GROUP_COLORS = {"HC": color(0), "AD": color(1)}
_MARKER_SIZE = (3.3, 2.3)  # inches, so that three fit side by side


def write_report(assessment: Assessment, folder: Path) -> Result:
    """Write the page and the JSON, and return the result with the page's path as `report`.

    Their name ends in a hash of the recording's path, so recordings of one name keep apart.
    """
    source = Path(assessment.file or "recording")
    stem = re.sub(r"[^\w-]+", "_", source.stem)[:50]
    path = folder / f"{stem}-{digest(source.absolute())[:8]}.html"
    subtitle = f"Model: {assessment.predictor.name}. {NOTICE}"
    page.write(path, source.name, _blocks(assessment), subtitle)
    result = assessment.result()
    result["report"] = str(path)
    write_json(path.with_suffix(".json"), result)
    return result


def _blocks(assessment: Assessment) -> list[str]:
    evidence, predictor = assessment.evidence, assessment.predictor
    if evidence is None:
        return [page.note(assessment.reasons[0], "danger", "Refused.")]
    return [
        *_verdict(assessment),
        _among_controls(assessment),
        _markers(predictor.model, evidence.score) if isinstance(predictor, MarkerPredictor) else "",
        _trace(evidence),
        _spectrum(evidence, predictor),
        _maps(evidence, predictor),
        page.section(
            "Score over time and signal quality",
            page.grid(_over_time(evidence, predictor), _quality(assessment.file, evidence)),
        ),
    ]


def _verdict(assessment: Assessment) -> list[str]:
    result, warnings = assessment.result(), assessment.warnings
    predictor, predicted = assessment.predictor, result["predicted"]
    doubtful = "Uncertain: do not rely on this result."
    if shown_class(result) == INCONCLUSIVE:
        doubtful, finding = "Uncertain: the result is inconclusive.", NO_FINDING
    elif predictor.threshold:
        finding = f"By the lab's threshold it counts as {predicted}."
    else:
        finding = f"The recording is most like the training cohort's {predicted} group."
    if predicted == predictor.healthy:
        finding += f" {NO_ALL_CLEAR}"
    probabilities, intervals = result["probabilities"] or {}, result["interval"] or {}
    cards = [
        page.Card(
            f"Probability of {name}",
            rounded(probabilities[name]),
            f"95% interval {low:.2f}–{high:.2f}",
        )
        for name, (low, high) in intervals.items()
    ]
    return [
        page.note(finding, "warning", doubtful, assessment.reasons)
        if assessment.reasons
        else page.note(finding, "info", f"Resembles {predicted}: a confident result."),
        page.cards(cards),
        page.text(
            "The probabilities assume that the classes are equally common and that there is no "
            "other. The interval covers this recording's scatter and the calibration, and not the "
            "differences between sites."
        ),
        page.text(false_alarms_elsewhere(predictor))
        if predictor.elsewhere or not predictor.threshold
        else "",
        page.note("", "info", "Notes", warnings) if warnings else "",
    ]


def _among_controls(assessment: Assessment) -> str:
    if not (threshold := assessment.predictor.threshold):
        return ""
    result = assessment.result()
    drawn = figures.among_controls(result["risk"], threshold.risks, threshold.value)
    side = "above" if result["risk"] > result["threshold"] else "not above"
    caption = f"The risk score is one minus the probability of {threshold.healthy}."
    return page.section(
        f"Percentile among the lab's controls: {result['percentile']:.0f}",
        f"Its risk score of {result['risk']:.3f} is {side} the lab's threshold of "
        f"{result['threshold']:.3f}, and higher than that of {result['percentile']:.0f}% of the "
        "lab's controls.",
        page.figure(drawn, "The risk score of this recording and of each control", caption),
        threshold.guarantee(),
    )


def _markers(model: MarkerModel, score: Score) -> str:
    """Each marker against the controls' range."""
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
        drawn.append(page.figure(_marker_figure(model, index, own), alt, marker.meaning))
    return page.section(
        "Markers of slowing",
        _slowing_found(model, score.markers, score.shows_slowing),
        page.table(
            rows,
            "In brackets: the 95% interval from this recording's own scatter. A range, here and in "
            f"the bars below, is the 5th to 95th percentile of the training people; "
            f"{model.controls.people} of them are controls.",
        ),
        page.grid(*drawn),
    )


def _slowing_found(model: MarkerModel, markers: np.ndarray, shows_slowing: bool) -> str:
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


def _marker_figure(model: MarkerModel, index: int, own: np.ndarray) -> Figure:
    groups = [
        (fill(f"{g.title} ({g.people})", 16), _GROUP_COLORS[g.label], g.ranges[index])
        for g in model.groups
    ]
    return figures.against_groups(
        f"{MARKERS[index].title} ({MARKERS[index].unit})", own, groups, _MARKER_SIZE
    )


def _trace(evidence: Evidence) -> str:
    start, stop = figures.typical_stretch(evidence)
    cleaned, selection = evidence.cleaned, evidence.selection
    caption = "A stretch of typical amplitude, after filtering and re-referencing. Negative is up."
    if selection.cleaned.channels != cleaned.channels:
        caption += " The model reads the dark channels only, and does not remove blinks."
    if selection.lines and selection.lines_removed:
        caption += " The interference has been removed."
    if selection.cleaned.quality["interpolated"]:
        caption += " A star marks an interpolated channel."
    alt = f"{(stop - start) / cleaned.sfreq:.0f} seconds of the cleaned EEG"
    drawn = page.figure(figures.trace(evidence, start, stop), alt, caption)
    return page.section("The cleaned trace", drawn)


def _spectrum(evidence: Evidence, predictor: Predictor) -> str:
    profile, reference = evidence.profile, predictor.reference
    cohort = (
        f" Colours: the median and the 10th to 90th percentile of each class, among "
        f"{reference['n_subjects']} training subjects."
        if reference
        else ""
    )
    peak = (
        "There is no peak from 5 to 14 Hz."
        if np.isnan(profile.peak_frequency)
        else f"The strongest rhythm from 5 to 14 Hz is at {profile.peak_frequency:.1f} Hz, "
        f"{10 * profile.peak_height:.1f} dB above the 1/f background."
    )
    return page.section(
        "Spectrum and alpha peak",
        page.grid(
            page.figure(
                figures.spectrum(profile, reference),
                "Relative power from 2 to 30 Hz",
                f"The mean over the model's channels.{cohort}",
            ),
            page.figure(
                figures.alpha_peak(profile, reference),
                "Peak frequency against the training classes",
                peak,
            ),
        ),
    )


def _maps(evidence: Evidence, predictor: Predictor) -> str:
    cleaned, profile, reference = evidence.cleaned, evidence.profile, predictor.reference
    channels = cleaned.channels
    if channels != evidence.selection.cleaned.channels or channels != predictor.channels:
        # The model's reference has its own few channels only, so show what was recorded.
        made_up = cleaned.quality["interpolated"]
        rows = [index for index, name in enumerate(channels) if name not in made_up]
        if len(rows) < _FEWEST_ON_A_MAP:
            return ""
        channels, reference = [channels[index] for index in rows], {}
        signal = cleaned.signal[rows]
        remove_lines_in_place(signal, cleaned.segments, cleaned.sfreq, evidence.selection.lines)
        profile = profile_of(signal, cleaned.segments, cleaned.sfreq)
    maps = figures.band_maps(profile, channels, reference)
    shown = [page.figure(drawn, f"Scalp map: {band}", band) for band, drawn in maps.items()]
    usual = "median control" if "HC" in predictor.classes else "training cohort"
    against = f", against the {usual}: red is more, blue is less" if reference else ""
    return page.section(
        "Scalp maps",
        f"Each band's share of the power{against}.",
        page.grid(*shown[:2]),
        page.grid(*shown[2:]),
    )


def _over_time(evidence: Evidence, predictor: Predictor) -> str:
    classes = predictor.classes
    shown = [positive_class(classes)] if len(classes) == 2 else range(len(classes))
    return page.figure(
        figures.over_time(evidence.score, classes, shown),
        "The model's probability in each window",
        f"A dot for each window of {predictor.window:g} s, before calibration, and a moving mean.",
    )


def _quality(file: str | None, evidence: Evidence) -> str:
    quality = evidence.cleaned.quality
    ica = {
        "fitted": f"removed {', '.join(quality['component_kinds']) or 'no component'}",
        "by publisher": "not run: the recording was already cleaned",
        "off": "not used by this model",
    }
    return page.facts(
        {
            "File": file,
            "Usable signal": f"{evidence.score.seconds:.0f} of {60 * quality['minutes']:.0f} s",
            "Recorded at": f"{quality['source_sfreq']:g} Hz",
            "Amplitude": f"{10**evidence.profile.amplitude:.1f} µV RMS from 2 to 30 Hz",
            "Interpolated": ", ".join(quality["interpolated"]) or "none",
            "Dead channels": ", ".join(quality["dead"]) or "none",
            "Channels not used": len(quality["dropped"]),
            "Mains notch": f"{quality['notch']:g} Hz" if quality["notch"] else "none",
            "ICA": ica.get(quality["ica"], quality["ica"]),
        }
    )
