"""The machine's own Chromium, for the browser tests and the manual's screenshots."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        raise SystemExit("This needs Chromium on the PATH, such as Debian's package `chromium`.")
    with sync_playwright() as playwright:
        # Chromium's sandbox does not start for root.
        yield playwright.chromium.launch(executable_path=path, chromium_sandbox=os.geteuid() != 0)
