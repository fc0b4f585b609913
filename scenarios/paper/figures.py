"""Draw the paper's figures from the scenarios beside this file.

For each figure, FOLDER gets NAME.dat, NAME.gp and NAME.png. Running
"gnuplot NAME.gp" there draws it again. $ENTRAIN names the program.
"""
import argparse
import csv
import json
import math
import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, Optional

HERE = Path(__file__).resolve().parent
TRIALS = 100
VARIANCE_NODES = [8, 12, 16, 24, 32, 48, 64]
SCALING_NODES = [2 ** power for power in range(4, 11)]
SCALING_DEGREE = 4
SCALING_SEEDS = range(1, 11)
WANDER_SEEDS = range(1, 31)
TOPOLOGIES = ["ring", "small-world", "scale-free"]
GRID_COLUMNS = 40

Json = dict[str, Any]
Row = Sequence[float]


class Failure(Exception):
    """A fault that the user can act on."""


class Block(NamedTuple):
    """Part of a data file, which a script picks with: index 'NAME'."""

    name: str
    columns: str
    curves: Sequence[Sequence[Row]]


def execute(command: Sequence[str], folder: Optional[Path] = None) -> str:
    """Return the standard output of a command that succeeds."""
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True,
                              encoding="utf-8", errors="replace")
    except OSError as error:
        raise Failure(f"cannot start {command[0]}: {error.strerror}")
    if done.returncode != 0:
        place = f" in {folder}" if folder else ""
        meaning = " (the nodes did not lock)" * (done.returncode == 3)
        raise Failure(f"{shlex.join(command)}{place} exited with "
                      f"{done.returncode}{meaning}\n{done.stderr}".rstrip())
    return done.stdout


class Scenario:
    """The program's commands on one file. Each reuses the run folder."""

    def __init__(self, program: str, name: str, folder: Path) -> None:
        self.program = program
        self.path = HERE / f"{name}.yaml"
        self.folder = folder
        self.output = ["--out", str(folder), "--force", "--no-report"]

    def call(self, verb: str, flags: list[str]) -> Json:
        command = [self.program, verb, str(self.path), "--json", *flags]
        try:
            answer: Json = json.loads(execute(command))
        except json.JSONDecodeError:
            raise Failure(f"{shlex.join(command)} did not print JSON")
        return answer

    def check_each(self, cases: Iterable[Sequence[str]]) -> list[Json]:
        """The theory for each list of settings."""
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return list(pool.map(
                lambda case: self.call("check", set_flags(case)), cases))

    def run(self, *settings: str) -> Json:
        return self.call("run", self.output + set_flags(settings))

    def sweep(self, *flags: str) -> Json:
        trials = ["--trials", str(TRIALS)]
        return self.call("sweep", [*self.output, *trials, *flags])

    def table(self, name: str) -> list[dict[str, str]]:
        """A CSV file that the last run or sweep wrote."""
        with open(self.folder / name, encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))


def set_flags(settings: Sequence[str]) -> list[str]:
    return [word for setting in settings for word in ("--set", setting)]


def geometric_steps(first: float, last: float, count: int) -> list[float]:
    return [first * math.pow(last / first, step / (count - 1))
            for step in range(count)]


def evolution(scenario: Scenario) -> list[Block]:
    """Fig. 2: each node's rates over the paper's one second."""
    summary = scenario.run("duration=1")
    curves: dict[tuple[str, str], list[Row]] = {}
    for row in scenario.table("trace.csv"):
        curves.setdefault((row["node"], row["component"]), []).append(
            [float(row[key]) for key in ("time_s", "estimate", "component")])
    ml = [[[0, value], [summary["loop_time_s"], value]]
          for value in summary["ml"]]
    return [Block("nodes", "time_s estimate component", list(curves.values())),
            Block("ml", "time_s ml", ml)]


def variance(scenario: Scenario) -> list[Block]:
    """Fig. 3: the mean square error against the number of nodes."""
    sizes = ",".join(map(str, VARIANCE_NODES))
    points = scenario.sweep("--vary", f"network.nodes={sizes}")["points"]

    def rows(key: str) -> list[Row]:
        return [[int(point["values"]["network.nodes"]), *point[key]]
                for point in points]

    for point in points:
        if point["locked"] < point["trials"]:
            print(f"{scenario.path.name}: {point['locked']} of "
                  f"{point['trials']} trials locked with "
                  f"{point['values']['network.nodes']} nodes. All count in "
                  "the variance.", file=sys.stderr)
    columns = "nodes variance_1 variance_2 variance_3"
    return [Block("network", columns, [rows("variance")]),
            Block("centralised", columns, [rows("ml_variance")])]


def field(scenario: Scenario) -> list[Block]:
    """Fig. 4: the readings, the snapshot, and where they settle."""
    shape = f"network.width={GRID_COLUMNS}"
    snapshot = scenario.run(shape, "duration=1")["nodes"]
    readings: dict[str, float] = {}
    for row in scenario.table("trace.csv"):
        readings.setdefault(row["node"], float(row["estimate"]))
    settled = scenario.run(shape, "duration=auto")
    if settled["status"] != "clustered":
        raise Failure(f"{scenario.path} needs a gain under the critical "
                      f"{settled['gain_critical']:.4g}")
    rows = [[index % GRID_COLUMNS, index // GRID_COLUMNS,
             readings[late["id"]], early["estimate"][0], late["estimate"][0],
             late["predicted"][0]]
            for index, (early, late)
            in enumerate(zip(snapshot, settled["nodes"]))]
    return [Block("field", "x y observed snapshot settled predicted", [rows])]


def ring_lambda2(nodes: int, degree: int) -> float:
    """Equation (25)."""
    return 4 * sum(math.sin(math.pi * i / nodes) ** 2
                   for i in range(1, degree // 2 + 1))


def scaling(scenario: Scenario) -> list[Block]:
    """Section 5.2: means over random networks and readings."""
    keys = ["lambda2", "gain_upper", "gain_critical"]

    def means(topology: str, nodes: int) -> Row:
        network = [f"network.topology={topology}", f"network.nodes={nodes}",
                   f"network.degree={SCALING_DEGREE}"]
        draws = scenario.check_each([*network, f"seed={seed}"]
                                    for seed in SCALING_SEEDS)
        return [nodes, *(statistics.fmean(draw[key] for draw in draws)
                         for key in keys)]

    formula = [[nodes, ring_lambda2(nodes, SCALING_DEGREE)]
               for nodes in SCALING_NODES]
    return [Block("equation-25", "nodes lambda2", [formula])] + [
        Block(topology, " ".join(["nodes", *keys]),
              [[means(topology, nodes) for nodes in SCALING_NODES]])
        for topology in TOPOLOGIES]


def predicted_rates(theory: Json, ids: Sequence[str]) -> list[float]:
    """What check expects of each of these nodes."""
    if not theory.get("clusters"):
        return [theory["expected_estimate"][0]] * len(ids)
    rates = {node: cluster["predicted"][0]
             for cluster in theory["clusters"] for node in cluster["nodes"]}
    return [rates[node] for node in ids]


def transition(scenario: Scenario) -> list[Block]:
    """Theorem 1: settled rates on both sides of the critical gain."""
    summary = scenario.run()
    ids = [node["id"] for node in summary["nodes"]]
    critical = summary["gain_critical"]
    lower = summary["gain_lower"] / critical
    upper = summary["gain_upper"] / critical
    least, most = lower / 30, upper * 1.5

    def gain(ratio: float) -> str:
        return f"coupling.gain={ratio * critical!r}"

    settled = [[ratio, node["estimate"][0]]
               for ratio in geometric_steps(least, most, 40)
               for node in scenario.run(gain(ratio))["nodes"]]
    ratios = sorted([1.0, *geometric_steps(least, most, 120)])
    rates = [predicted_rates(theory, ids) for theory
             in scenario.check_each([gain(ratio)] for ratio in ratios)]
    predicted = [list(zip(ratios, of_node)) for of_node in zip(*rates)]
    return [Block("settled", "gain_over_critical estimate", [settled]),
            Block("predicted", "gain_over_critical estimate", predicted),
            Block("bounds", "lower_over_critical upper_over_critical",
                  [[[lower, upper]]])]


def fading(scenario: Scenario) -> list[Block]:
    """Remark 4: the error and the lock time of each draw of the links."""
    first_seed = 1
    scenario.sweep("--seed", str(first_seed))
    trials = scenario.table("sweep.csv")
    seeds = [first_seed + int(trial["trial"]) for trial in trials]
    theories = scenario.check_each([f"seed={seed}"] for seed in seeds)
    rows = []
    for seed, trial, theory in zip(seeds, trials, theories):
        if trial["status"] != "locked":
            raise Failure(f"{scenario.path} with --seed {seed} ended as "
                          f"{trial['status']}; raise its coupling.gain")
        rows.append([theory["lambda2"], abs(float(trial["error_sigma"])),
                     float(trial["lock_time_s"]), theory["gain"]])
    return [Block("draws", "lambda2 error_sigma lock_time_s gain", [rows])]


def wander(scenario: Scenario) -> list[Block]:
    """Section 5.1.2: the nodes' mean square error against time."""
    def curve(consensus: str, function: str) -> list[Row]:
        squares: dict[float, list[float]] = {}
        for seed in WANDER_SEEDS:
            summary = scenario.run(f"seed={seed}", "duration=1",
                                   f"coupling.consensus={consensus}",
                                   f"coupling.function={function}")
            for row in scenario.table("trace.csv"):
                squares.setdefault(round(float(row["time_s"]), 2), []).append(
                    (float(row["estimate"]) - summary["ml"][0]) ** 2)
        return [[time_s, statistics.fmean(values)]
                for time_s, values in squares.items() if time_s > 0]

    return [Block(f"{consensus}-{function}", "time_s mean_square_error",
                  [curve(consensus, function)])
            for consensus in ("state", "derivative")
            for function in ("linear", "tanh", "sin")]


FIGURES: dict[str, Callable[[Scenario], list[Block]]] = {
    "fig2a": evolution,
    "fig2b": evolution,
    "fig3a": variance,
    "fig3b": variance,
    "fig4": field,
    "scaling": scaling,
    "transition": transition,
    "fading": fading,
    "wander": wander,
}


def data_text(blocks: Sequence[Block]) -> str:
    """For gnuplot, one blank line ends a curve and two end a block."""
    def curve_text(curve: Sequence[Row]) -> str:
        return "".join(" ".join(f"{number:.12g}" for number in row) + "\n"
                       for row in curve)

    return "\n\n".join(f"# {block.name}: {block.columns}\n"
                       + "\n".join(map(curve_text, block.curves))
                       for block in blocks)


def draw(program: str, name: str, folder: Path) -> Path:
    picture = folder / f"{name}.png"
    picture.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(prefix="entrain-") as scratch:
        blocks = FIGURES[name](Scenario(program, name, Path(scratch)))
    (folder / f"{name}.dat").write_text(data_text(blocks), encoding="utf-8")
    try:
        execute(["gnuplot", f"{name}.gp"], folder)
    except Failure:
        picture.unlink(missing_ok=True)
        raise
    return picture


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", metavar="FOLDER", type=Path)
    parser.add_argument("names", metavar="NAME", nargs="*",
                        help=f"of {', '.join(FIGURES)}; by default all")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in FIGURES:
            parser.error(f"no figure is named {name}; "
                         f"there are {', '.join(FIGURES)}")
    program = os.environ.get("ENTRAIN")
    if not program:
        parser.error("set ENTRAIN to the program, or use make figures")
    try:
        arguments.folder.mkdir(parents=True, exist_ok=True)
        for script in HERE.glob("*.gp"):
            shutil.copy(script, arguments.folder)
        for name in arguments.names or FIGURES:
            print(draw(program, name, arguments.folder), flush=True)
    except (Failure, OSError) as error:
        sys.exit(f"figures: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
