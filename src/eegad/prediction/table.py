"""Results for the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from eegad.prediction import NOTICE
from eegad.reporting.terminal import print_table, say


def print_results(results: Sequence[Mapping[str, Any]]) -> None:
    print_table([_row(result) for result in results])
    for result in results:
        lines = [f"{result['status'].capitalize()}: {reason}" for reason in result["reasons"]]
        lines += [f"Note: {text}" for text in result["warnings"] if text not in result["reasons"]]
        lines += [f"Report: {result['report']}"] if "report" in result else []
        if lines:
            say(f"\n{result['file']}", "bold")
            say("\n".join(f"  {line}" for line in lines))
    say(f"\nModel: {results[0]['model']}. Probabilities assume equally common classes.")
    say(NOTICE, "yellow")


def rounded(probability: float) -> str:
    """Two decimals that never claim certainty."""
    return (
        ">0.99" if probability > 0.99 else "<0.01" if probability < 0.01 else f"{probability:.2f}"
    )


def _row(result: Mapping[str, Any]) -> dict[str, str]:
    row = {"File": result["file"], "Status": result["status"]}
    row["Predicted"] = result["predicted"] or ""
    for name, probability in (result["probabilities"] or {}).items():
        low, high = result["interval"][name]
        row[f"P({name}), 95% interval"] = f"{rounded(probability)} ({low:.2f}–{high:.2f})"
    return row
