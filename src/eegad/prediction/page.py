"""One recording's result as an HTML page."""

import re
from pathlib import Path
from typing import Any

from eegad.evaluation.scores import positive_class
from eegad.files import digest, write_json
from eegad.models.checkpoint import Checkpoint
from eegad.prediction import NOTICE, figures
from eegad.prediction.assessment import Assessment, Evidence
from eegad.prediction.table import rounded
from eegad.reporting import page


def write_report(assessment: Assessment, folder: Path) -> dict[str, Any]:
    """Write the page and the JSON, and return the result with the page's path as `report`.

    Their name ends in a hash of the recording's path, so recordings of one name keep apart.
    """
    source = Path(assessment.file or "recording")
    stem = re.sub(r"[^\w-]+", "_", source.stem)[:50]
    path = folder / f"{stem}-{digest(source.absolute())[:8]}.html"
    subtitle = f"Scored by {assessment.predictor.name}. {NOTICE}"
    page.write(path, source.name, _blocks(assessment), subtitle)
    result = assessment.result() | {"report": str(path)}
    write_json(path.with_suffix(".json"), result)
    return result


def _blocks(assessment: Assessment) -> list[str]:
    evidence, checkpoint = assessment.evidence, assessment.predictor.first
    if evidence is None:
        return [page.note(assessment.reasons[0], "danger", "Refused.")]
    return [
        *_verdict(assessment),
        _spectrum(evidence, checkpoint),
        _maps(evidence, checkpoint),
        page.section(
            "Score over time and signal quality",
            page.grid(_over_time(evidence, checkpoint), _quality(assessment.file, evidence)),
        ),
    ]


def _verdict(assessment: Assessment) -> list[str]:
    result, warnings = assessment.result(), assessment.warnings
    closest = f"The recording is most like the training cohort's {result['predicted']} group."
    cards = [
        page.Card(
            f"Probability of {name}",
            rounded(result["probabilities"][name]),
            f"95% interval {low:.2f}–{high:.2f}",
        )
        for name, (low, high) in result["interval"].items()
    ]
    return [
        page.note("Do not rely on this score.", "warning", "Uncertain.", assessment.reasons)
        if assessment.reasons
        else page.note(closest, "info", "Status ok."),
        page.cards(cards),
        page.text(
            "The probabilities assume that the classes are equally common and that there is no "
            "other. The interval covers this recording's scatter and the calibration, and not the "
            "differences between sites."
        ),
        page.note("", "info", "Notes", warnings) if warnings else "",
    ]


def _spectrum(evidence: Evidence, checkpoint: Checkpoint) -> str:
    profile, reference = evidence.profile, checkpoint.reference or {}
    cohort = (
        f" Colours: the median and the 10th to 90th percentile of each class, among "
        f"{reference['n_subjects']} training subjects."
        if reference
        else ""
    )
    return page.section(
        "Spectrum and alpha peak",
        page.grid(
            page.figure(
                figures.spectrum(profile, reference),
                "Relative power from 2 to 30 Hz",
                f"The mean over channels.{cohort}",
            ),
            page.figure(
                figures.alpha_peak(profile, reference),
                "Peak frequency against the training classes",
                f"The strongest rhythm from 5 to 14 Hz is at {profile.peak_frequency:.1f} Hz, "
                f"{10 * profile.peak_height:.1f} dB above the 1/f background.",
            ),
        ),
    )


def _maps(evidence: Evidence, checkpoint: Checkpoint) -> str:
    reference = checkpoint.reference or {}
    maps = figures.band_maps(evidence.profile, checkpoint.channels, reference)
    shown = [page.figure(drawn, f"Scalp map: {band}", band) for band, drawn in maps.items()]
    usual = "median control" if "HC" in checkpoint.classes else "training cohort"
    against = f", against the {usual}: red is more, blue is less" if reference else ""
    return page.section(
        "Scalp maps",
        f"Each band's share of the power{against}.",
        page.grid(*shown[:2]),
        page.grid(*shown[2:]),
    )


def _over_time(evidence: Evidence, checkpoint: Checkpoint) -> str:
    classes = checkpoint.classes
    shown = [positive_class(classes)] if len(classes) == 2 else range(len(classes))
    return page.figure(
        figures.over_time(evidence.score, classes, shown),
        "The model's probability in each window",
        f"A dot for each window of {checkpoint.window:g} s, before calibration, and a moving mean.",
    )


def _quality(file: str | None, evidence: Evidence) -> str:
    quality = evidence.cleaned.quality
    ica = {
        "fitted": f"removed {', '.join(quality['component_kinds']) or 'no component'}",
        "by publisher": "not run: the recording was already cleaned",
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
