"""`gridsim serve` in a process of its own, and Chromium to look at it."""

import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

_QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def serving(design, *options):
    """Gives the page's address. The server must end cleanly, with nothing on standard error."""
    command = [sys.executable, "-m", "gridsim", "serve", str(design), "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            if line := server.stdout.readline():
                yield re.search(r"http://\S+", line)[0]
        finally:
            server.send_signal(signal.SIGINT)
            try:
                complaints = server.communicate(timeout=20)[1]
            finally:
                server.kill()
        if complaints or server.returncode:
            raise RuntimeError(f"the server ended with status {server.returncode}: {complaints}")


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET)
        yield browser
        browser.close()


def wait_for(page, stage="converged"):
    page.wait_for_selector(f"#status[data-stage={stage}]", timeout=60_000)


def enter(page, path, text, stage="converged"):
    field = page.locator(f'[id="value:{path}"]')
    field.fill(text)
    field.press("Enter")
    wait_for(page, stage)
