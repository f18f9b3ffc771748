"""Follow the tutorial, and renew its output and its screenshots.

A `text` block holds the last lines that the commands before it printed.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).parents[1]
sys.path.append(str(DOCS.parent / "tests/support"))
from browser import chromium  # noqa: E402

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
LINES, COLUMNS = 14, 92
#: Each screenshot's page, and how many pixels of it to show.
PAGES = {
    "quality": ("outputs/quality/quality.html", 620),
    "audit": ("outputs/audit/audit.html", 700),
    "run": ("study/spectral/0/report.html", 900),
    "report": ("study/report.html", 1010),
    "explain": ("study/mtdnet/explain.html", 760),
    "prediction": ("predictions/*.html", 760),
}


# A little more than the height, so that no figure or row is cut in two.
_UNCUT = """height => Math.ceil(Math.max(height, ...[...document.querySelectorAll('figure, tr, p')]
    .map(each => each.getBoundingClientRect())
    .filter(box => box.top < height).map(box => box.bottom)))"""


def follow(page: Path, folder: Path) -> None:
    environment = os.environ | {"EEGAD_CACHE": f"{folder}/cache", "COLUMNS": str(COLUMNS)}
    printed = ""

    def renew(block: re.Match[str]) -> str:
        nonlocal printed
        language, code = block.groups()
        if language == "text":
            lines = printed.replace(f"{folder}/", "").strip().splitlines()
            shown = ["..."] * (len(lines) > LINES) + [line.rstrip() for line in lines[-LINES:]]
            return "\n".join(["```text", *shown, "```"])
        command = [sys.executable, "-c", code] if language == "python" else ["sh", "-ec", code]
        merged = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        done = subprocess.run(command, cwd=folder, env=environment, text=True, **merged)
        if done.returncode:
            sys.exit(f"{code}\n{done.stdout}")
        printed = done.stdout
        return block[0]

    page.write_text(BLOCK.sub(renew, page.read_text("utf-8")), "utf-8")


def photograph(folder: Path) -> None:
    with chromium() as browser:
        for name, (pattern, height) in PAGES.items():
            size, path = {"width": 1180, "height": height}, DOCS / f"images/tutorial-{name}.png"
            page = browser.new_page(viewport=size)
            page.goto(next(folder.glob(pattern)).as_uri())
            page.set_viewport_size(size | {"height": page.evaluate(_UNCUT, height)})
            page.screenshot(path=path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        follow(DOCS / "tutorial.md", Path(name).resolve())
        photograph(Path(name))
