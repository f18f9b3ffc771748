"""Tables for the model card."""

from collections.abc import Mapping, Sequence


def print_markdown(title: str, rows: Sequence[Mapping[str, str]]) -> None:
    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [names, ["---"] * len(names), *([row.get(name, "–") for name in names] for row in rows)]
    print(f"\n### {title}\n")
    for cells in lines:
        print("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
