"""`eegad paper DIR --out OUT`: the text, references, tables and figures of a run or a sweep."""

from collections.abc import Sequence
from pathlib import Path

from eegad import commandline
from eegad.entry import plain_errors
from eegad.errors import EegadError


def main(argv: Sequence[str] | None = None) -> None:
    parser = commandline.parser(
        "paper",
        "Write the methods, references, TRIPOD+AI checklist, tables and figures of a run, or of a "
        "sweep's nested estimate, and a paper.tex that holds them. Files that you have edited are "
        "kept, and their new versions are written beside them.",
        [
            "eegad paper outputs/spectral --out paper",
            "eegad paper multirun/windows --out paper --prevalence 0.3",
        ],
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run or a sweep")
    parser.add_argument("--out", type=Path, metavar="OUT", help="write here (default: DIR/paper)")
    parser.add_argument(
        "--prevalence",
        type=float,
        default=0.1,
        metavar="P",
        help="of the positive class where the model would be used, for the decision curve "
        "(default: 0.1)",
    )
    parser.add_argument(
        "--table",
        type=int,
        metavar="N",
        help="which runs to describe, if they differ in data, classes or split",
    )
    parser.add_argument(
        "--by", metavar="KEY", help="the validation score that chooses (default: val/subject_f1)"
    )
    given = parser.parse_args(argv)
    with plain_errors():
        paper(given.folder, given.out, given.prevalence, given.table, given.by)


def paper(
    folder: Path,
    out: Path | None = None,
    prevalence: float = 0.1,
    table: int | None = None,
    by: str | None = None,
) -> None:
    """Write the paper's files, and say what is left to do."""
    if not 0 < prevalence < 1:
        raise EegadError(f"--prevalence {prevalence:g} must lie between 0 and 1: 0.1 is 10%.")

    from eegad.reporting.paper.output import paper_files, write_files
    from eegad.reporting.paper.study import Study
    from eegad.reporting.sweep.layout import estimate, notes
    from eegad.reporting.sweep.tables import compare
    from eegad.reporting.terminal import as_note, say, say_wrapped

    study = Study.of(compare(folder, by), table, prevalence)
    out, files = (out or study.comparison.root / "paper").expanduser(), paper_files(study)
    kept = write_files(files, out)
    say(study.table.title, "bold")
    say_wrapped(estimate(study.table))
    if remarks := notes(study.table):
        say_wrapped("Notes can name people, so they are not copied. Check the text against them:")
    for remark in remarks:
        say_wrapped(as_note(remark), "yellow")
    for name, new in kept.items():
        say(f"Kept your {name}, whose numbers may be out of date. The new one is {new}.", "yellow")
    gaps = files["methods.md"].count(b"**[AUTHOR:")
    say(f"\nPaper: {out.resolve()}\nThe methods have {gaps} gaps marked AUTHOR for you to fill.")


if __name__ == "__main__":
    main()
