"""The commands make the release write every format that it is listed with."""

import re
import unittest
from pathlib import Path

from builds import OLD, RELEASE
from cases import work_of
from files import read_journal, read_json


def format_of(path):
    return read_json(path)["format"]


def scenario_version(path):
    return int(re.search(r"^version: (\d+)", path.read_text(), re.M)[1])


FORMATS = {
    "scenario": ("*/scenario.yaml", scenario_version),
    "summary": ("*/summary.json", format_of),
    "calibration": ("*/calibration.json", format_of),
    "recording": ("*/iq/*.sigmf-meta",
                  lambda path: read_json(path)["global"]["entrain:format"]),
    "noise": ("*/noise.json", format_of),
    "spectrum": ("*/spectrum.json", format_of),
    "sweep": ("*/sweep.json", format_of),
    "journal": ("*/sweep.journal",
                lambda path: read_journal(path)[0]["format"]),
}


def listed_versions():
    lines = (Path(__file__).parent / "commits").read_text().splitlines()
    line = next(line for line in lines if line.startswith(RELEASE))
    return {name: set(map(int, versions.split(",")))
            for name, versions in re.findall(r"(\S+)=(\S+)", line)}


class Formats(unittest.TestCase):
    def test_every_version_of_every_format_is_written(self):
        folder = work_of(OLD).folder
        written = {name: {version_of(path) for path in folder.glob(pattern)}
                   for name, (pattern, version_of) in FORMATS.items()}
        self.assertEqual({name: versions for name, versions in written.items()
                          if versions}, listed_versions())
