"""Draw error, air time and bandwidth against the number of nodes.

Usage: access.py ENTRAIN FIGURE.svg. Both kinds of access run
scenarios/crowd.yaml, in which all nodes hear each other.
"""
import json
import subprocess
import sys
import tempfile

# More than 64 slots do not fit in the band.
NODES = {"slots": [4, 8, 16, 32, 64], "shared": [4, 8, 16, 32, 64, 128]}
KEYS = ["error_sigma", "air_time_s", "bandwidth_hz"]
SCRIPT = """
set terminal svg size 900,280 font "sans-serif,13" background "white"
set multiplot layout 1,3
set logscale x 2
set xrange [3:170]
set yrange [0:*]
set xlabel "Nodes"
set grid
set offsets 0, 0, graph 0.15, 0
set style data linespoints
set linetype 1 lc "#0072b2" lw 2 pt 7 ps 0.7
set linetype 2 lc "#d55e00" lw 2 pt 5 ps 0.7
set key off
set title "Worst node's error, in σ"
plot $shared using 1:2, $slots using 1:2
set title "Air time, in s"
plot $shared using 1:3, $slots using 1:3
set key bottom right
set title "Bandwidth, in kHz"
plot $shared using 1:($4/1e3) title "shared", \
     $slots using 1:($4/1e3) title "slots"
"""


def measure(entrain, access, nodes):
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [entrain, "run", "scenarios/crowd.yaml", "--json", "--no-report",
             "--out", folder + "/run", "--set", f"network.nodes={nodes}",
             "--set", f"radio.access={access}"],
            capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{nodes} nodes, {access}: {done.stderr}")
    summary = json.loads(done.stdout)
    row = " ".join([str(nodes)] + [f"{summary[key]:.4g}" for key in KEYS])
    print(access, row, flush=True)
    return row


def main(entrain, figure):
    print("access nodes", *KEYS)
    lines = []
    for access, counts in NODES.items():
        lines += [f"${access} << END",
                  *(measure(entrain, access, nodes) for nodes in counts),
                  "END"]
    drawn = subprocess.run(["gnuplot"], input="\n".join(lines) + SCRIPT,
                           stdout=subprocess.PIPE, text=True, check=True)
    with open(figure, "w", encoding="utf-8") as file:
        file.write(drawn.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
