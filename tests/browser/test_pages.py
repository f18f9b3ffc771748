"""Every page of the manual and each kind of report, in Chromium: `make test-browser`."""

import os
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import pytest
from browser import chromium

from eegad import cli

pytestmark = pytest.mark.browser
SITE = Path(__file__).parents[2] / "site"
DESKTOP, PHONE = 1280, 400

# What reaches beyond the window or its own box. `scrolling` names the boxes that may scroll.
CLIPPED = """scrolling => {
    const found = [], root = document.documentElement;
    if (root.scrollWidth > root.clientWidth) found.push(`the page is ${root.scrollWidth} wide`);
    for (const each of document.querySelectorAll('article *, body > main:not([class]) *')) {
        const hides = getComputedStyle(each).overflowX != 'visible';
        if (hides && each.scrollWidth > each.clientWidth + 1 && !each.matches(scrolling))
            found.push(`${each.tagName} hides a part of: ${each.innerText.slice(0, 60)}`);
        if (each.tagName == 'IMG' && !each.naturalWidth) found.push(`${each.src} is broken`);
    }
    return found;
}"""


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def manual():
    assert (SITE / "index.html").exists(), "Run `make docs` first."
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=SITE)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """A folder with a page of each kind, and a sweep whose table has every column."""
    folder = tmp_path_factory.mktemp("reports")
    data = f"data=demo data.subjects=8 data.seconds=24 paths.cache={folder}/cache"
    tiny = "model=adformer_small model.n_layers=1 model.d_model=16 trainer.max_epochs=1"
    swept = "model.patch_lengths=[16],[8,16,32] data.overlap=0,0.5 seed=41,42"
    controls = "experiment=controls model=spectral control_run=full,demographics"
    for command in (
        f"prepare {data} hydra.run.dir={folder}/quality",
        f"audit {data} permutations=199 hydra.run.dir={folder}/audit",
        f"train -m {data} {tiny} {swept} hydra.sweep.dir={folder}/sweep",
        f"report {folder}/sweep",
        f"train {data} {controls} hydra.sweep.dir={folder}/controls",
        f"train -m {data} model=spectral split=kfold data.permute=1,2 "
        f"hydra.sweep.dir={folder}/controls/permuted",
        f"report {folder}/controls",
        f"explain {folder}/sweep/0 --seconds 2",
        f"pretrain {data} {tiny} data.batch_size=32 hydra.run.dir={folder}/encoder",
        f"evaluate {data} checkpoint={folder}/sweep/0 skip_seen=true hydra.run.dir={folder}/tested",
    ):
        cli.main(command.split())
    cli.main(["predict", str(min(folder.glob("cache/**/*.edf"))), "--out", f"{folder}/predicted"])
    return folder


def faults(browser, home, paths, width, scrolling):
    """What is clipped on these pages, and their requests to anywhere but `home`, which are
    stopped. With EEGAD_SCREENSHOTS set to a folder, each page's picture is saved there."""
    page, found = browser.new_page(viewport={"width": width, "height": 900}), []

    def check(route):
        if route.request.url.startswith(home):
            return route.continue_()
        found.append(f"{path} asks for {route.request.url}")
        route.abort()

    page.context.route("**/*", check)
    page.on("pageerror", lambda error: found.append(f"{path}: {error}"))
    for path in paths:
        page.goto(f"{home}{path}")
        if folder := os.environ.get("EEGAD_SCREENSHOTS"):
            name = f"{width}-{str(path).replace('/', '-')}.png"
            page.screenshot(path=Path(folder, name), full_page=True, animations="disabled")
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        found += [f"{path}: {fault}" for fault in page.evaluate(CLIPPED, scrolling)]
    page.close()
    return found


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_the_manual_is_not_clipped_and_asks_for_nothing_outside(browser, manual, width):
    paths = sorted(path.relative_to(SITE) for path in SITE.rglob("*.html"))
    assert len(paths) > 30
    scrolling = ".language-text code" if width == PHONE else ":not(*)"
    assert faults(browser, manual, paths, width, scrolling) == []


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_the_reports_are_not_clipped_and_ask_for_nothing_outside(browser, reports, width):
    kinds = (
        "quality/quality",
        "quality/quality/*",
        "audit/audit",
        "sweep/report",
        "sweep/0/report",
    )
    kinds += (
        "sweep/0/explain",
        "controls/report",
        "encoder/report",
        "tested/report",
        "predicted/*",
    )
    paths = [min(reports.glob(f"{kind}.html")).relative_to(reports) for kind in kinds]
    scrolling = ".scroll" if width == PHONE else ":not(*)"
    assert faults(browser, f"{reports.as_uri()}/", paths, width, scrolling) == []


def test_the_check_finds_a_clipped_table_and_an_outside_request(browser, manual, tmp_path):
    (tmp_path / "bad.html").write_text(
        f"<main><div style='overflow:auto'><p style='width:900px'>wide</p></div>"
        f"<img src='{manual}images/vote.svg'></main>"
    )
    found = " ".join(faults(browser, f"{tmp_path.as_uri()}/", ["bad.html"], PHONE, ":not(*)"))
    assert "hides a part of: wide" in found and "asks for http" in found


def test_the_manual_has_search_dark_mode_and_copy_buttons(browser, manual):
    page = browser.new_page(viewport={"width": DESKTOP, "height": 900})
    page.goto(f"{manual}index.html")
    page.get_by_title("Copy to clipboard").first.wait_for()
    page.get_by_title("Switch to dark mode").click()
    page.locator("body[data-md-color-scheme=slate]").wait_for()
    page.get_by_placeholder("Search").press_sequentially("conformal", delay=50)
    page.locator(".md-search-result__link[href*='prediction.html']").first.wait_for()
