"""What the page and the terminal both say. The JSON's `ok` is shown as "confident", since "ok"
would read as "this person is well"."""

from collections.abc import Mapping
from typing import Any

from eegad.prediction.base import Predictor

STATUS = {"ok": "confident", "uncertain": "uncertain", "refused": "refused"}
NO_ALL_CLEAR = "Resembling the controls does not rule out disease: many patients have a normal EEG."


def rounded(probability: float) -> str:
    """Two decimals that never claim certainty."""
    return (
        ">0.99" if probability > 0.99 else "<0.01" if probability < 0.01 else f"{probability:.2f}"
    )


def false_alarms_elsewhere(predictor: Predictor) -> str:
    if (measured := predictor.elsewhere) is None:
        return (
            "This model's false-alarm rate at other labs has not been measured. Measure it with "
            "split=site, or set it with eegad calibrate."
        )
    labs = "1 lab" if measured.labs == 1 else f"{measured.labs} labs"
    sure = measured.confident
    confidently = "" if sure is None else f", {sure or 'none'} of them confidently"
    return (
        f"False alarms at other labs{', without this threshold' * bool(predictor.threshold)}: "
        f"{measured.called / measured.people:.0%}. At {labs} that it was not fitted on, the model "
        f"flagged {measured.called} of {measured.people} people without dementia{confidently}. "
        f"{measured.about}"
    ).strip()


def among_controls(result: Mapping[str, Any]) -> str:
    side = "above" if result["risk"] > result["threshold"] else "not above"
    return (
        f"Its risk score of {result['risk']:.3f} is {side} the lab's threshold of "
        f"{result['threshold']:.3f}, and higher than that of {result['percentile']:.0f}% of the "
        "lab's controls."
    )
