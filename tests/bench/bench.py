"""The figures of docs/performance.md.

Usage: bench.py FOLDER [PART...], with the C benchmarks in that folder and the
program in $ENTRAIN.
"""
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
PAPER = HERE.parents[1] / "scenarios" / "paper"
RING = "{network: {topology: ring, degree: 4}, sensors: {truth: 1}}"
WEB = "{backend: model, network: {topology: scale-free}, sensors: {truth: 1}}"
ROUNDS = 5


def entrain(verb, scenario, *settings, flags=(), whole=True):
    """Its JSON, with the process's own wall time and peak memory."""
    with tempfile.TemporaryDirectory() as scratch:
        if isinstance(scenario, str):
            Path(scratch, "s.yaml").write_text(scenario)
            scenario = Path(scratch, "s.yaml")
        command = [os.environ["ENTRAIN"], verb, scenario, "--out",
                   f"{scratch}/out", "--json" if whole else "--quiet",
                   "--no-report", *flags]
        command += [word for item in settings for word in ("--set", item)]
        with open(f"{scratch}/stdout", "w+") as out:
            start_s = time.perf_counter()
            child = subprocess.Popen(command, stdout=out,
                                     stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(child.pid, 0)
            elapsed_s = time.perf_counter() - start_s
            code = child.returncode = os.waitstatus_to_exitcode(status)
            if code not in (0, 3 * whole):
                sys.exit(f"{command} exited with {code}")
            out.seek(0)
            answer = json.load(out) if whole else {}
    return {**answer, "elapsed_s": elapsed_s, "mb": usage.ru_maxrss / 1024}


def number_from(*command):
    return float(subprocess.run(command, check=True, text=True,
                                stdout=subprocess.PIPE).stdout.split()[-1])


def pace(summary):
    return summary["samples"] / summary["wall_time_s"] / 1e6


def ring():
    pairs = [(pace(entrain("run", RING, "network.nodes=16", "duration=10")),
              number_from(sys.executable, HERE / "flowgraph.py", "1") / 1e6)
             for _ in range(ROUNDS)]
    ratios = sorted(ours / theirs for ours, theirs in pairs)
    ours, theirs = map(statistics.median, zip(*pairs))
    print(f"ring of 16: {ours:.0f} MS/s, GNU Radio {theirs:.1f} MS/s: "
          f"{statistics.median(ratios):.1f} times "
          f"({ratios[0]:.1f} to {ratios[-1]:.1f})")


def ring_ns(*settings):
    return 1e3 / pace(entrain("run", RING, "network.nodes=16", "duration=10",
                              *settings))


def against_ring(name, measure_ns):
    """Each run lies between two of the ring, as the machine's pace varies."""
    rings, costs = [ring_ns()], []
    for _ in range(ROUNDS):
        costs.append(measure_ns())
        rings.append(ring_ns())
    ratios = sorted(2 * cost / (before + after)
                    for cost, before, after in zip(costs, rings, rings[1:]))
    print(f"{name}: {statistics.median(costs):.1f} ns a sample, "
          f"{statistics.median(ratios):.2f} times the ring's "
          f"({ratios[0]:.2f} to {ratios[-1]:.2f})")


def links():
    for name, settings in [
            ("32 radios that all hear each other",
             ["network.nodes=32", "network.topology=complete", "duration=5"]),
            ("the ring with EPA", ["channel.multipath=epa"]),
            ("the ring with EPA, each tap fading",
             ["channel.multipath=epa", "channel.fading=rician",
              "channel.doppler_hz=1"]),
            ("the ring in an office", ["channel.profile=office"])]:
        against_ring(name, lambda: ring_ns(*settings))


def channel():
    def alone_ns(*arguments):
        child = subprocess.Popen([Path(sys.argv[1], "channel_bench"),
                                  *arguments], stdout=subprocess.PIPE)
        printed = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode != 0:
            sys.exit(f"channel_bench exited with {child.returncode}")
        peaks_mb.append(usage.ru_maxrss / 1024)
        return float(printed)

    peaks_mb = []
    against_ring("the channel alone, for that ring",
                 lambda: alone_ns("16", "4", "10"))
    against_ring("the channel alone, for 256 radios that all hear each other",
                 lambda: alone_ns("256", "255", "0.2"))
    print(f"  in {max(peaks_mb):.0f} MB")


def scale():
    for radios, duration_s in [(16, 40), (16, 160), (160, 2), (1024, 2)]:
        run = entrain("run", RING, f"network.nodes={radios}",
                      f"duration={duration_s}")
        print(f"{radios} radios for {duration_s} s: {1e3 / pace(run):.1f} ns "
              f"a sample, {run['mb']:.0f} MB, "
              f"{run['air_time_s'] - duration_s:.1f} s of air to calibrate")


def node():
    program = Path(sys.argv[1], "node_bench")
    for name, arguments in [("a node", []),
                            ("a shared-band node, 1 component,", ["1"]),
                            ("a shared-band node, 3 components,", ["3"])]:
        share = statistics.median(number_from(program, *arguments)
                                  for _ in range(ROUNDS))
        print(f"{name} at 1 MS/s: {100 * share:.2f}% of a core")


def scipy_s(field, duration_s, exact, error, method):
    """Its time at the loosest tolerance that is as accurate."""
    for power in range(1, 13):
        rates, took_s = field.solve(duration_s, method, 10.0 ** -power)
        if abs(rates - exact).max() <= error:
            break
    return min(took_s, field.solve(duration_s, method, 10.0 ** -power)[1])


def fig4():
    # Only now, since a child starts with its parent's peak memory.
    from ivp import Field
    field = Field(PAPER / "field.csv")
    for duration, methods in [("auto", ["BDF", "RK45"]),
                              ("1", ["RK45", "DOP853"])]:
        runs = [entrain("run", PAPER / "fig4.yaml", f"duration={duration}",
                        "coupling.start=aligned") for _ in range(ROUNDS)]
        ours_s = min(run["wall_time_s"] for run in runs)
        duration_s = runs[0]["loop_time_s"]
        exact = field.solve(duration_s, "DOP853", 1e-11)[0]
        rates = [item["estimate"][0] for item in runs[0]["nodes"]]
        # Closer than this, the reference itself is in doubt.
        error = max(abs(rates - exact).max(), 1e-7)
        print(f"Fig. 4 over {duration_s:.0f} s, to {error:.1e}: "
              f"{ours_s:.4f} s")
        for method in methods:
            theirs_s = scipy_s(field, duration_s, exact, error, method)
            print(f"  SciPy's {method}: {theirs_s:.3f} s, "
                  f"{theirs_s / ours_s:.1f} times as long")


def million():
    run = entrain("run", WEB, "network.nodes=1000000", whole=False)
    print(f"a million nodes lock: {run['elapsed_s']:.0f} s, "
          f"{run['mb']:.0f} MB")
    for topology in ["scale-free", "small-world", "ring", "grid", "geometric"]:
        run = entrain("check", WEB, "network.nodes=100000",
                      f"network.topology={topology}")
        print(f"check of 100,000, {topology}: {run['elapsed_s']:.1f} s")


def load():
    for rows in (10 ** 6, 10 ** 7):
        with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
            file.write("node,value,sigma\n")
            file.writelines(f"n{k % 1000},{20 + k * 0.618034 % 1:.4f},0.5\n"
                            for k in range(rows))
            file.flush()
            run = entrain("check", "{backend: model, network.topology: ring}",
                          f"sensors.readings={file.name}")
        print(f"check of {rows:,} rows: {run['elapsed_s']:.2f} s, "
              f"{run['mb']:.0f} MB")


def sweep():
    def took_s(threads):
        return entrain("sweep", RING, "network.nodes=6", flags=[
            "--trials", "12", "--threads", threads])["elapsed_s"]

    ratios = sorted(took_s("1") / took_s("2") for _ in range(ROUNDS))
    print(f"a sweep on two threads: {statistics.median(ratios):.2f} times as "
          f"fast as on one ({ratios[0]:.2f} to {ratios[-1]:.2f})")


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    parts = {part.__name__: part
             for part in (ring, links, channel, scale, node, load, million,
                          sweep, fig4)}
    for name in sys.argv[2:] or parts:
        parts.get(name, lambda: sys.exit(f"parts: {', '.join(parts)}"))()
