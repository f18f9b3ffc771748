"""`eegad search`: hyper-parameter search with Optuna, on validation scores."""

import argparse
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from eegad import commandline
from eegad.config.folders import also_searching
from eegad.entry import plain_errors
from eegad.errors import EegadError

__all__ = ["main"]

_SPACE = (
    "Give each setting to search as a,b,c or choice(a,b,c), range(start,stop,step), "
    "interval(low,high) or int(interval(low,high)); tag(log,interval(low,high)) takes a log scale. "
    "Quote those with brackets. Several seeds are not searched: each trial runs on all of them."
)


def main(argv: Sequence[str] | None = None) -> None:
    arguments = _parser().parse_intermixed_args(argv)
    with plain_errors("Run the same command to continue."), also_searching(arguments.config_dir):
        if find_spec("optuna") is None:
            raise EegadError("eegad search needs Optuna. Install it: pip install 'optuna>=4'")
        from eegad.evaluation.nested import Criterion
        from eegad.report import report
        from eegad.search.loop import search
        from eegad.search.record import Method
        from eegad.search.space import Space

        by = Criterion.named(arguments.by).key
        method = Method(by=by, sampler=arguments.sampler, sampler_seed=arguments.sampler_seed)
        space = Space.parse(arguments.overrides)
        report(search(space, method, arguments.trials, arguments.jobs, arguments.out), by)


def _parser() -> argparse.ArgumentParser:
    parser = commandline.parser(
        "search",
        "Search for hyper-parameters with Optuna, on validation scores only, and end with the "
        "report of `eegad report`. It takes the overrides of `eegad train`. The same command "
        "continues a search that was stopped.",
        [
            "eegad search model=spectral split=kfold 'model.c=tag(log,interval(1e-4,10))'",
            "eegad search model=mtdnet 'optim.lr=tag(log,interval(1e-4,1e-2))' data.window=1,2,4",
        ],
        _SPACE,
    )
    add = parser.add_argument
    add("overrides", nargs="*", metavar="OPTION=VALUE", help="fixed settings and those to search")
    add("--trials", type=_count, default=30, metavar="N", help="in all (default: 30)")
    add("--jobs", type=_count, metavar="N", help="trials at once (default: one per GPU, or 1)")
    add("--by", metavar="KEY", help="the validation score to optimise (default: val/subject_f1)")
    add(
        "--sampler",
        choices=("tpe", "random"),
        default="tpe",
        help="tpe learns from earlier trials; random keeps the nested estimate unbiased under "
        "cross-validation (default: tpe)",
    )
    add("--sampler-seed", type=int, default=0, metavar="N", help="of the proposals (default: 0)")
    add("--out", type=Path, metavar="DIR", help="the search's folder (default: under multirun/)")
    add("--config-dir", metavar="DIR", help="a folder of your own configs")
    return parser


def _count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text)):
        raise argparse.ArgumentTypeError(f"{text} is not a whole number, 1 or more")
    return int(text)
