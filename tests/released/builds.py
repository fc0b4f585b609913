"""The released build and today's, and how to run a command of either."""

import atexit
import contextlib
import json
import os
import shlex
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

# This only ends a command that hangs. No check depends on speed.
PATIENCE_S = 300

RELEASE = os.environ["RELEASE"]
TODAY = Path(os.environ["BUILD"])
OLD_TREE = TODAY / "released" / RELEASE
OLD = OLD_TREE / "build"

_scratch = tempfile.TemporaryDirectory(prefix="entrain-released-")
atexit.register(_scratch.cleanup)


def new_folder():
    return Path(tempfile.mkdtemp(dir=_scratch.name))


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@contextlib.contextmanager
def started(build, command, folder):
    """A running command, which is killed if it outlasts the block."""
    with subprocess.Popen(
            [build / "entrain", *shlex.split(command)], cwd=folder, text=True,
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
            stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(process):
    out, err = process.communicate(timeout=PATIENCE_S)
    return Outcome(process.returncode, out, err)


def interrupt(process):
    process.send_signal(signal.SIGTERM)
    return finish(process)


def run(build, command, folder):
    with started(build, command, folder) as process:
        return finish(process)


def answer(build, command, folder):
    """The JSON of a command that has to succeed."""
    outcome = run(build, command + " --json", folder)
    if outcome.status != 0:
        raise AssertionError(f"{build}/entrain {command} exited with "
                             f"{outcome.status}:\n{outcome.err}")
    return outcome.json
