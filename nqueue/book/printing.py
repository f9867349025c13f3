"""Printing a page to PDF with a headless Chromium."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

_BROWSERS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "chrome",
    "msedge",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)
_PATIENCE_SECONDS = 900


def find_browser() -> str:
    """Return the browser that ``NQUEUE_BROWSER`` names, or else any Chromium that is installed."""
    chosen = os.environ.get("NQUEUE_BROWSER")
    for candidate in [chosen] if chosen else _BROWSERS:
        if path := shutil.which(candidate):
            return path
    raise RuntimeError(
        f"the PDF needs {chosen or 'Chromium, Chrome or Edge'}, which was not found; "
        "install it, or give its path in NQUEUE_BROWSER"
    )


def browser_options() -> list[str]:
    """Return flags that keep the browser off the network."""
    options = [
        "--disable-gpu",
        "--disable-dev-shm-usage",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    # Chromium refuses to start its sandbox as root, as in most containers.
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    return [*options, "--no-sandbox"] if is_root else options


def print_pdf(browser: str, page: Path, target: Path) -> None:
    """Print ``page`` once its mathematics has been set."""
    page.write_text(_with_inner_links(page.read_text(encoding="utf-8")), encoding="utf-8")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [
            browser,
            "--headless",
            *browser_options(),
            f"--user-data-dir={profile}",
            "--virtual-time-budget=120000",
            "--no-pdf-header-footer",
            "--generate-pdf-document-outline",
            f"--print-to-pdf={target}",
            page.as_uri(),
        ]
        try:
            finished = subprocess.run(
                command, capture_output=True, errors="replace", timeout=_PATIENCE_SECONDS
            )
        except subprocess.TimeoutExpired:
            raise RuntimeError(f"{browser} did not finish printing the PDF") from None
    if not target.is_file():
        raise RuntimeError(f"{browser} did not print the PDF: {finished.stderr.strip()[-300:]}")


def _with_inner_links(page: str) -> str:
    """Point links at the page itself, and drop those to files that the PDF's reader lacks."""

    def inward(link: re.Match[str]) -> str:
        _, mark, anchor = link[2].rpartition("#")
        return f'{link[1]}href="#{anchor}"' if mark else link[1]

    return re.sub(r'(<a [^>]*?)href="(?!https?:)([^"]*)"', inward, page)
