"""Virtual Plutos on 127.0.0.1, and a node process for each."""

import contextlib
import json
import threading

from builds import PATIENCE_S, finish, interrupt, started

IDS = ("a", "b", "c")


class Bench:
    """Its outcome is that of serve, once the server has been stopped."""

    def __init__(self, uris):
        assert all(uri.startswith("ip:127.0.0.1:") for uri in uris), uris
        self.uris = uris
        self.flag = f"--set 'radio.uris={json.dumps(uris)}'"
        self.outcome = None


def first_object(server):
    watchdog = threading.Timer(PATIENCE_S, server.kill)
    watchdog.start()
    try:
        text = ""
        for line in server.stdout:
            text += line
            with contextlib.suppress(ValueError):
                return json.loads(text)
    finally:
        watchdog.cancel()
    raise AssertionError("serve did not start: " + server.stderr.read())


@contextlib.contextmanager
def serving(build, folder):
    command = ("serve scalar.yaml --listen 127.0.0.1 --port 0 --lockstep "
               "--seed 1 --json")
    with started(build, command, folder) as server:
        greeting = first_object(server)
        assert "uris" in greeting, greeting
        bench = Bench(greeting["uris"])
        yield bench
        bench.outcome = interrupt(server)._replace(out=json.dumps(greeting))


def run_nodes(build, plan, bench, folder):
    """Runs all nodes of the folder plan at once, each into plan-ID."""
    with contextlib.ExitStack() as stack:
        nodes = {
            f"{plan}-{name}": stack.enter_context(started(
                build, f"node {plan}/scenario.yaml --id {name} {bench.flag} "
                f"--out {plan}-{name} --json"
                + (" --record" if name == IDS[0] else ""), folder))
            for name in IDS}
        return {name: finish(node) for name, node in nodes.items()}
