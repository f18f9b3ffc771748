"""One run: its folder read back, and its report as a page, in the terminal and in W&B."""

from eegad.reporting.run.folder import (
    FORMAT,
    SCORES,
    Decision,
    FoldRecord,
    Run,
    RunRecord,
    score_titles,
)

__all__ = ["FORMAT", "SCORES", "Decision", "FoldRecord", "Run", "RunRecord", "score_titles"]
