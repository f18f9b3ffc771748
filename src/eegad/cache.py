"""`eegad cache`: list what the cache holds, or free it."""

import argparse
import os
import sys
import time
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from eegad import commandline
from eegad.commandline.messages import plain_errors
from eegad.errors import EegadError, require_choice

if TYPE_CHECKING:
    from eegad.storage.inventory import Item


def main(argv: Sequence[str] | None = None) -> None:
    parser = commandline.parser(
        "cache",
        "List the cache by dataset, size and last use. `prune` shows what it would remove, and "
        "asks. It removes only what eegad wrote and no running job uses.",
        ["eegad cache", "eegad cache prune", "eegad cache prune --dataset demo --older-than 0"],
    )
    add, usual = parser.add_argument, os.environ.get("EEGAD_CACHE", "~/.cache/eegad")
    add("action", nargs="?", choices=("list", "prune"), default="list", help="default: list")
    add("--cache", type=Path, default=usual, metavar="DIR", help="paths.cache, if not the usual")
    add("--dataset", action="append", metavar="NAME", help="only this dataset (can be repeated)")
    add(
        "--older-than",
        type=float,
        default=30,
        metavar="DAYS",
        help="prune what has not been used for this long (default: 30)",
    )
    add("--downloads", action="store_true", help="prune downloaded datasets too")
    add("--yes", "-y", action="store_true", help="prune without asking")
    arguments = parser.parse_args(argv)

    from eegad.storage.inventory import list_items, strangers

    with plain_errors():
        cache = arguments.cache.expanduser().absolute()
        if not arguments.older_than >= 0:
            raise EegadError(f"--older-than {arguments.older_than:g} must be 0 days or more.")
        if others := [str(path.relative_to(cache)) for path in strangers(cache)]:
            named = ", ".join(others[:5]) + ", ..." * (len(others) > 5)
            print(f"Left alone, since eegad cannot tell that it wrote all they hold: {named}")
        if not (items := list_items(cache)):
            print(f"There is nothing {'of eegad ' * bool(others)}in {cache}.")
            return
        for name in arguments.dataset or ():
            require_choice("--dataset", name, sorted({item.dataset for item in items}))
        items = [item for item in items if item.dataset in (arguments.dataset or [item.dataset])]
        if arguments.action == "prune":
            _prune(cache, items, arguments)
        else:
            _show(items)
            print(f"{_size(items)} in {cache}")


def _prune(cache: Path, items: list["Item"], arguments: argparse.Namespace) -> None:
    from eegad.storage.inventory import DOWNLOADS, not_in_use, remove

    latest = time.time() - arguments.older_than * 86400
    old = [i for i in items if i.used <= latest and (arguments.downloads or i.kind != DOWNLOADS)]
    free = not_in_use(cache, old)
    if len(free) < len(old):
        print(f"{len(old) - len(free)} folders stay, because running jobs may use them.")
    if not free:
        print(f"Nothing can go that has been unused for {arguments.older_than:g} days.")
        return
    _show(free)
    question = f"Remove these, to free {_size(free)}?"
    if arguments.yes or (
        sys.stdin.isatty() and input(f"{question} [y/N] ").lower() in ("y", "yes")
    ):
        print(f"Freed {_size(remove(cache, free))}.")
    else:
        print(f"Nothing was removed. To free these {_size(free)}, add --yes.")


def _show(items: Sequence["Item"]) -> None:
    from eegad.reporting.terminal import print_table

    groups = defaultdict(list)
    for item in items:
        groups[item.dataset, item.kind].append(item)
    print_table(
        [
            {
                "Dataset": dataset,
                "Holds": kind,
                "Folders": str(len(group)),
                "Size": _size(group),
                "Last used": date.fromtimestamp(max(item.used for item in group)).isoformat(),
            }
            for (dataset, kind), group in sorted(groups.items())
        ]
    )


def _size(items: Sequence["Item"]) -> str:
    from eegad.reporting.terminal import byte_size

    return byte_size(sum(item.size for item in items))


if __name__ == "__main__":
    main()
