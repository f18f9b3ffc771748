"""The `split` block."""

from typing import Annotated, Literal, get_args

from pydantic import AfterValidator

from eegad.settings.base import (
    Fraction,
    Names,
    OneOrMore,
    Settings,
    Share,
    TwoOrMore,
    Whole,
    expecting,
)

Kind = Literal["mccv", "fixed", "published", "kfold", "loso", "cohort", "site", "none"]
KINDS: tuple[str, ...] = get_args(Kind)


def _rising(cuts: tuple[float, float]) -> tuple[float, float]:
    if not cuts[0] < cuts[1] < 1:
        raise ValueError(cuts)
    return cuts


Cuts = Annotated[
    tuple[Share, Share],
    AfterValidator(_rising),
    expecting("two rising fractions, such as [0.6,0.8]"),
]


class SplitSettings(Settings):
    """Each kind of split uses some of these; `conf/split/` says which. The rest stay None."""

    name: Kind
    cuts: Cuts | None = None
    seed: Whole | None = None
    folds: TwoOrMore | None = None
    repeats: OneOrMore = 1
    validation: Fraction | None = None
    val: Names | None = None
    test: Names | None = None
    by: Literal["site", "dataset"] | None = None
