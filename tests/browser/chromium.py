"""Headless Chromium on local files.

As a program it takes a screenshot: chromium.py PAGE PICTURE WIDTH HEIGHT.
"""
import html
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import urlencode

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
         "--disable-background-networking", "--disable-component-update",
         "--disable-sync", "--hide-scrollbars"]


def run(*arguments):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        sys.exit("There is no chromium on the PATH. Install that package.")
    # As root it starts only without its sandbox.
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        done = subprocess.run(
            [program, *FLAGS, *as_root, f"--user-data-dir={profile}",
             *arguments],
            capture_output=True, encoding="utf-8", errors="replace",
            timeout=120)
    if done.returncode != 0:
        raise RuntimeError(f"chromium failed: {done.stderr}")
    return done.stdout


def measure(page, widths):
    """What measure.html finds in the page, at each width."""
    query = urlencode({"page": Path(page).resolve().as_uri(),
                       "widths": ",".join(map(str, widths))})
    harness = Path(__file__).resolve().with_name("measure.html").as_uri()
    dom = run("--allow-file-access-from-files", "--dump-dom",
              f"{harness}?{query}")
    found = dom.split('<pre id="found">')[1].split("</pre>")[0]
    return json.loads(html.unescape(found))


def photograph(page, picture, width, height):
    run(f"--window-size={width},{height}",
        f"--screenshot={Path(picture).resolve()}",
        Path(page).resolve().as_uri())


if __name__ == "__main__":
    photograph(*sys.argv[1:])
