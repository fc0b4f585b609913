"""Readers of stored files, which share no code with entrain."""

import csv
import json


def read_json(path):
    return json.loads(path.read_text())


def read_journal(path):
    """Its heading, then its trials."""
    return [json.loads(line) for line in path.read_text().splitlines() if line]


def read_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def read_columns(path):
    with path.open(newline="") as file:
        return next(csv.reader(file))
