"""The part of a run's page that gives the scores at each held-out site."""

from eegad.reporting import page
from eegad.reporting.run import Run
from eegad.reporting.sites import site_rows


def site_section(run: Run) -> str:
    if not (rows := site_rows(run)):
        return ""
    caption = (
        "Each site was scored by a model that was trained and validated on the other sites only. "
        "In brackets: 95% intervals over people. A site with one class has no AUROC. A pooled "
        "AUROC below the sites' own means that their scores are shifted against each other; "
        "eegad calibrate sets a threshold for one site from its own controls."
    )
    return page.section("Scores at held-out sites", page.table(rows, caption))
