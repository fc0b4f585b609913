"""For the same command, today's output has all that the release's had."""

import unittest
from collections import defaultdict

from builds import OLD, TODAY
from cases import STATUSES, work_of
from files import read_columns, read_journal, read_json

# How many sentences these lists hold is not promised.
MESSAGES = {"warnings", "missing", "advice"}
# Whether this can be fitted depends on the noise, so it may be null.
FITTED = {"lock_rate_per_s"}
TYPES = {dict: "object", list: "array", str: "string", bool: "boolean",
         int: "integer", float: "number", type(None): "null"}
READERS = {".json": read_json, ".sigmf-meta": read_json,
           ".journal": read_journal}


def key_types(document):
    """The types at each key path. The items of an array share a path."""
    found = defaultdict(set)

    def visit(value, path):
        found[path].add(TYPES[type(value)])
        if isinstance(value, dict):
            for key, member in value.items():
                visit(member, path + (key,))
        elif isinstance(value, list) and MESSAGES.isdisjoint(path[-1:]):
            for item in value:
                visit(item, path + ("[]",))

    visit(document, ())
    return found


def lost_keys(old, new):
    now = key_types(new)
    losses = []
    for path, types in key_types(old).items():
        name = ".".join(path)
        kept = now.get(path, set())
        if not kept:
            losses.append(f"{name} is gone")
            continue
        if "integer" in kept or (kept == {"null"} and FITTED & set(path)):
            kept = kept | {"number"}
        if not types - {"null"} <= kept:
            losses.append(f"{name} was {sorted(types)}, is {sorted(kept)}")
    return losses


class Outputs(unittest.TestCase):
    maxDiff = None

    @classmethod
    def setUpClass(cls):
        cls.old, cls.new = work_of(OLD), work_of(TODAY)
        # A default folder is named after the time, so runs/ is left out.
        names = (path.relative_to(cls.old.folder)
                 for path in cls.old.folder.glob("*/**/*") if path.is_file())
        cls.files = sorted(name for name in names if name.parts[0] != "runs")

    def pairs(self, *suffixes):
        pairs = [(name, self.old.folder / name, self.new.folder / name)
                 for name in self.files if name.suffix in suffixes]
        self.assertTrue(pairs)
        return pairs

    def test_exit_statuses_are_the_same(self):
        for name, old in self.old.outcomes.items():
            with self.subTest(name):
                new = self.new.outcomes[name]
                self.assertEqual(old.status, STATUSES.get(name, 0), old.err)
                self.assertEqual(new.status, old.status, new.err)
                self.assertEqual(new.json.get("status"),
                                 old.json.get("status"))

    def test_printed_json_keeps_its_keys(self):
        for name, old in self.old.outcomes.items():
            with self.subTest(name):
                new = self.new.outcomes[name]
                self.assertEqual(lost_keys(old.json, new.json), [])

    def test_saved_json_keeps_its_keys(self):
        for name, old, new in self.pairs(*READERS):
            with self.subTest(str(name)):
                read = READERS[name.suffix]
                self.assertEqual(lost_keys(read(old), read(new)), [])

    def test_released_columns_come_first(self):
        for name, old, new in self.pairs(".csv"):
            with self.subTest(str(name)):
                columns = read_columns(old)
                self.assertEqual(read_columns(new)[:len(columns)], columns)

    def test_every_file_is_still_written(self):
        self.assertEqual([str(name) for name in self.files
                          if not (self.new.folder / name).is_file()], [])
