"""Headless Chromium from PATH, kept off the network."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.kafka.app import PATIENCE
from tests.kafka.broker import require

_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-gpu"]


@contextmanager
def chromium():
    require("chromium")
    expect.set_options(timeout=PATIENCE * 500)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_FLAGS)


@contextmanager
def watched_page(browser, url, **options):
    """Fails on a script's error, a breach of the content policy, a dialog, or a request to anywhere else."""
    faults = []
    with browser.new_context(**{"viewport": {"width": 1400, "height": 860}} | options) as context:
        context.set_default_timeout(PATIENCE * 500)
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("request", lambda request: request.url.startswith(f"{url}/") or faults.append(request.url))
        page.on("console", lambda line: "Failed to load resource" in line.text or faults.append(line.text))
        yield page
    assert not faults
