"""Programs built against the release's library run with today's."""

import os
import re
import shlex
import subprocess
import unittest

from builds import OLD, OLD_TREE, PATIENCE_S, TODAY, new_folder

SONAME = "libentrain.so.0"
HEADER, = OLD_TREE.rglob("entrain.h")

# Two nodes exchange some blocks, and the first prints each quantity of the
# released header and its link. This makes the calls that the example omits.
QUANTITIES = r"""
#include <entrain.h>
#include <stdio.h>

int main(void)
{
    static const int quantities[] = {%s};
    static const double slots_hz[] = {-230e3, 150e3};
    static float rx[4096], tx[2][4096];
    entrain_node *nodes[2];
    double value = 0, angle = 0;
    int failed = !entrain_version();
    for (int i = 0; i < 2; i++) {
        failed |= entrain_node_create(&nodes[i], 1e6, 2048, 915e6,
                                      slots_hz[i]);
        failed |= entrain_node_add_neighbour(nodes[i], slots_hz[1 - i], 1,
                                             0.09, 0);
        failed |= entrain_node_set(nodes[i], ENTRAIN_OMEGA_RAD_S, 2 + 3 * i);
        failed |= entrain_node_set(nodes[i], ENTRAIN_GAIN_RAD_S, 10);
        failed |= entrain_node_start(nodes[i]);
    }
    for (int block = 0; block < 500; block++) {
        for (int i = 0; i < 2; i++)
            failed |= entrain_node_step(nodes[i], rx, tx[i], 2048);
        for (int n = 0; n < 4096; n++)
            rx[n] = 0.3F * (tx[0][n] + tx[1][n]);
    }
    for (size_t k = 0; k < sizeof quantities / sizeof *quantities; k++) {
        failed |= entrain_node_get(nodes[0], quantities[k], &value);
        printf("%%g\n", value);
    }
    failed |= entrain_node_get_link(nodes[0], 0, &value, &angle);
    printf("%%g\n%%g\n", value, angle);
    for (int i = 0; i < 2; i++)
        entrain_node_destroy(nodes[i]);
    return failed != 0;
}
"""


def output_of(*command, **variables):
    done = subprocess.run(command, env={**os.environ, **variables}, text=True,
                          capture_output=True, timeout=PATIENCE_S)
    if done.returncode != 0:
        raise AssertionError(f"{command[0]} exited with {done.returncode}:\n"
                             + done.stderr)
    return done.stdout


def exports(build):
    """The symbols, each with its version, and the versions themselves."""
    lines = output_of("nm", "--dynamic", "--defined-only", "--format=posix",
                      "--with-symbol-versions", build / SONAME).splitlines()
    # A symbol still serves old programs when its version is not the default.
    return {line.split()[0].replace("@@", "@") for line in lines}


def linked_to_release(source):
    program = new_folder() / "program"
    # A sanitized library loads only into a sanitized program.
    output_of(*shlex.split(os.environ.get("CC", "cc")), "-O2",
              *shlex.split(os.environ.get("SANITIZERS", "")),
              "-I", HEADER.parent, source, OLD / SONAME, "-o", program)
    return program


class Library(unittest.TestCase):
    def run_with(self, build, program):
        variables = {"LD_LIBRARY_PATH": str(build), "LD_BIND_NOW": "1"}
        loaded = output_of(program, LD_TRACE_LOADED_OBJECTS="1", **variables)
        self.assertIn(f"{SONAME} => {build / SONAME} ", loaded)
        return output_of(program, **variables)

    def test_every_symbol_keeps_its_version(self):
        old = exports(OLD)
        self.assertIn("entrain_node_step@ENTRAIN_0.2", old)
        self.assertEqual(old - exports(TODAY), set())

    def test_the_example_finds_the_weighted_mean(self):
        # Releases keep their examples in different folders.
        (source,) = OLD_TREE.glob("**/examples/weighted_mean.c")
        program = linked_to_release(source)
        _, *rows, _ = self.run_with(TODAY, program).splitlines()
        nodes = [[float(cell) for cell in row.split()[1:]] for row in rows]
        self.assertEqual(len(nodes), 4)
        weights = sum(sigma ** -2 for _, sigma, _ in nodes)
        mean = sum(value / sigma ** 2 for value, sigma, _ in nodes) / weights
        for _, _, estimate in nodes:
            self.assertAlmostEqual(estimate, mean, delta=0.05 / weights ** 0.5)

    def test_every_quantity_keeps_its_meaning(self):
        names = re.findall(r"^ +(ENTRAIN_\w+) = \d", HEADER.read_text(), re.M)
        self.assertIn("ENTRAIN_THETA_RAD", names)
        source = new_folder() / "quantities.c"
        source.write_text(QUANTITIES % ", ".join(names))
        program = linked_to_release(source)
        old, new = (list(map(float, self.run_with(build, program).split()))
                    for build in (OLD, TODAY))
        for k, name in enumerate([*names, "link gain", "link angle"]):
            self.assertAlmostEqual(new[k], old[k], msg=name,
                                   delta=0.02 * abs(old[k]) + 1e-3)
