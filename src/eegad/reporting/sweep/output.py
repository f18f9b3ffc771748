"""Writing a comparison's files."""

from itertools import product
from pathlib import Path

from eegad.files import write_bytes, write_csv, write_json, write_text
from eegad.reporting.figures import render
from eegad.reporting.sweep import records, text
from eegad.reporting.sweep.html import write_page
from eegad.reporting.sweep.plots import plots
from eegad.reporting.sweep.tables import Comparison


def write_report(
    comparison: Comparison, out: Path | None = None, pictures: Path | None = None
) -> Path:
    """Write report.csv, .json, .md, .tex and .html into `out`, by default beside the runs, and
    return the page. In a run's own folder the page is comparison.html. `pictures` gets each plot as
    PNG, PDF and SVG."""
    out = out or comparison.root
    write_csv(out / "report.csv", records.records(comparison))
    write_json(out / "report.json", records.document(comparison))
    write_text(out / "report.md", text.markdown(comparison))
    write_text(out / "report.tex", text.latex(comparison))
    drawn = [plots(table) for table in comparison.tables]
    if pictures:
        for number, figures in enumerate(drawn, 1):
            prefix = f"{number}-" if len(drawn) > 1 else ""
            for plot, form in product(figures, ("png", "pdf", "svg")):
                write_bytes(pictures / f"{prefix}{plot.name}.{form}", render(plot.figure, form))
    name = "comparison.html" if (out / "run.json").exists() else "report.html"
    return write_page(out / name, comparison, drawn)
