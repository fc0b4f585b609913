"""What the release stored opens whole in today's build."""

import json
import math
import re
import shutil
import unittest

from builds import OLD, OLD_TREE, TODAY, answer, new_folder
from cases import CALIBRATIONS, FOLDERS, PLANS, RUNS, SWEEP, work_of
from files import read_journal, read_json, read_rows
from served import run_nodes, serving

# The simulator's noise may change, so two runs agree only within this many
# of their combined uncertainties.
UNCERTAINTIES = 4
# The tolerance of replay, as docs/commands.md gives it.
COUPLING_TOLERANCE = 1e-4


class Stored(unittest.TestCase):
    def setUp(self):
        self.old = work_of(OLD)
        self.folder = new_folder()

    def copy(self, *names):
        """Copies from the release's work, without the recorded samples."""
        for name in names:
            source = self.old.folder / name
            if source.is_dir():
                shutil.copytree(source, self.folder / name,
                                ignore=shutil.ignore_patterns("*.sigmf-data"))
            else:
                shutil.copy(source, self.folder)

    def today(self, command):
        return answer(TODAY, command, self.folder)

    def stored(self, name):
        return read_json(self.old.folder / name)

    def assert_same_ml(self, new, old):
        for key in "ml", "ml_sigma":
            self.assertEqual(len(new[key]), len(old[key]))
            for now, then in zip(new[key], old[key]):
                if then is not None:
                    self.assertAlmostEqual(
                        now, then, delta=1e-9 * (1 + abs(then)), msg=key)

    def assert_same_result(self, new, old):
        self.assertEqual(new["status"], old["status"])
        self.assert_same_ml(new, old)
        self.assertEqual([node["id"] for node in new["nodes"]],
                         [node["id"] for node in old["nodes"]])
        for now, then in zip(new["nodes"], old["nodes"]):
            for k, estimate in enumerate(then["estimate"]):
                if estimate is None:
                    self.assertIsNone(now["estimate"][k])
                    continue
                stated = math.hypot(now["uncertainty"][k] or 0,
                                    then["uncertainty"][k] or 0)
                # The model states no uncertainty for its solver's error.
                solver = 1e-3 * old["ml_sigma"][k] + 1e-6
                self.assertAlmostEqual(now["estimate"][k], estimate,
                                       delta=UNCERTAINTIES * stated + solver)

    def assert_near_ml(self, summary):
        self.assertEqual(summary["status"], "locked")
        self.assertLess(summary["error_sigma"], 0.05)

    def test_shipped_scenarios_describe_the_same_networks(self):
        scenarios = OLD_TREE / "scenarios"
        names = [path.relative_to(scenarios)
                 for path in scenarios.rglob("*.yaml")]
        self.assertTrue(names)
        for name in names:
            with self.subTest(str(name)):
                old, new = (answer(build, f"check {name}", scenarios)
                            for build in (OLD, TODAY))
                self.assert_same_ml(new, old)
                for key in "node_count", "link_count", "function":
                    self.assertEqual(new[key], old[key], key)

    def test_the_scenario_of_init_runs(self):
        self.copy("init")
        new = self.today("run init/scenario.yaml --no-report")
        self.assert_near_ml(new)
        self.assert_same_ml(new, self.old.outcomes["default-folder"].json)

    def test_a_run_folder_runs_again(self):
        for name in *RUNS, "noisy-model":
            with self.subTest(name):
                self.copy(name)
                old = self.stored(f"{name}/summary.json")
                new = self.today(f"run {name}/scenario.yaml --no-report")
                self.assert_same_result(new, old)
                for key in ("backend", "statistic", "function", "links",
                            "gain", "scale", "offset"):
                    self.assertEqual(new[key], old[key], key)

    def test_report_draws_every_folder_again(self):
        pages = sorted(self.old.folder.glob("*/report.html"))
        self.assertTrue(pages)
        for name in (page.parent.name for page in pages):
            with self.subTest(name):
                self.copy(name)
                self.check_report(name)

    def check_report(self, name):
        folder = self.folder / name
        old = answer(OLD, f"report {name}", self.folder)
        for path in folder / "report.html", *folder.glob("plots/*.svg"):
            path.unlink()
        new = self.today(f"report {name}")
        self.assertEqual(new["kind"], old["kind"])
        self.assertTrue(old["figures"])
        self.assertLessEqual(set(old["figures"]), set(new["figures"]))
        for figure in old["figures"]:
            self.assertIn("</svg>",
                          (folder / f"plots/{figure}.svg").read_text())
        if name == "unfinished":
            self.assertLessEqual(len(new["missing"]), len(old["missing"]))
        else:
            self.assertEqual(new["missing"] + new["warnings"], [])
        page = (folder / "report.html").read_text()
        self.assertGreaterEqual(page.count("<svg"), len(old["figures"]))
        if name in RUNS:
            self.assert_states_ml(page, read_json(folder / "summary.json"))

    def assert_states_ml(self, page, summary):
        text = re.sub(r"<(svg|style).*?</\1>|<[^>]*>", " ", page, flags=re.S)
        numbers = [float(word) for word in re.findall(r"\d+\.?\d*", text)]
        for ml, sigma in zip(summary["ml"], summary["ml_sigma"]):
            self.assertLessEqual(min(abs(abs(ml) - n) for n in numbers),
                                 0.01 * sigma)

    def test_replay_gives_the_recorded_coupling(self):
        recordings = sorted(self.old.folder.glob("*/iq"))
        self.assertTrue(recordings)
        for iq in recordings:
            with self.subTest(iq.parent.name):
                self.check_replay(iq)

    def check_replay(self, iq):
        out = self.folder / iq.parent.name
        old = answer(OLD, f"replay '{iq.parent}'", self.folder)
        new = self.today(f"replay '{iq.parent}' --out '{out}'")
        self.assertEqual(new["status"], "matches")
        self.assertEqual(len(new["nodes"]), len(old["nodes"]))
        sigmas = read_json(iq.parent / "summary.json")["ml_sigma"]
        for now, then in zip(new["nodes"], old["nodes"]):
            self.assertEqual((now["id"], now["blocks"]),
                             (then["id"], then["blocks"]))
            for k, sigma in enumerate(sigmas):
                self.assertAlmostEqual(now["estimate"][k], then["estimate"][k],
                                       delta=1e-3 * sigma)
        paths = list(iq.glob("*.coupling.csv"))
        self.assertEqual(len(paths), len(old["nodes"]))
        for path in paths:
            recorded, replayed = read_rows(path), read_rows(out / path.name)
            self.assertEqual(len(replayed), len(recorded))
            self.assertLessEqual(
                max(abs(float(now[column]) - float(then[column]))
                    for now, then in zip(replayed, recorded)
                    for column in then), COUPLING_TOLERANCE)

    def test_run_carries_the_clocks_of_a_calibration_over(self):
        for name in CALIBRATIONS:
            with self.subTest(name):
                self.copy(name)
                self.assert_near_ml(self.today(
                    f"run {name}/scenario.yaml --out {name}-run --no-report"))
                used = read_json(self.folder / f"{name}-run/calibration.json")
                self.assertEqual(used["clocks"], "carried over")

    def test_a_twin_has_the_radios_of_a_calibration(self):
        for name in CALIBRATIONS:
            with self.subTest(name):
                self.copy(name)
                # Without the twin, this seed would draw other radios.
                self.assert_near_ml(self.today(
                    f"run {name}/scenario.yaml --set radio.calibrate=true "
                    f"--set channel.twin={name}/calibration.json --seed 7 "
                    f"--out {name}-twin --no-report"))
                old = self.stored(f"{name}/calibration.json")["radios"]
                new = read_json(
                    self.folder / f"{name}-twin/calibration.json")["radios"]
                self.assertEqual(len(new), len(old))
                for now, then in zip(new, old):
                    self.assertEqual(now["serial"], then["serial"])
                    self.assertAlmostEqual(now["clock_ppm"],
                                           then["clock_ppm"], delta=1)
                    self.assertAlmostEqual(now["loop_delay_s"],
                                           then["loop_delay_s"], delta=1e-4)

    def test_nodes_follow_the_plan_of_a_calibration(self):
        for name in PLANS:
            # The release serves the radios, as they are the ones it measured.
            with self.subTest(name), serving(OLD, self.old.folder) as bench:
                self.copy(name)
                plan = self.stored(f"{name}/calibration.json")["plan"]
                nodes = run_nodes(TODAY, name, bench, self.folder)
                for node, outcome in nodes.items():
                    self.assertEqual(outcome.status, 0, outcome.err)
                    self.assert_near_ml(outcome.json)
                    self.assert_same_ml(outcome.json,
                                        self.old.outcomes[node].json)
                    self.assertEqual(outcome.json["gain"], plan["gain"])

    def test_a_run_on_plutos_runs_again(self):
        self.copy("pluto")
        with serving(OLD, self.old.folder) as bench:
            new = self.today(
                f"run pluto/scenario.yaml {bench.flag} --no-report")
        self.assert_near_ml(new)
        self.assert_same_ml(new, self.stored("pluto/summary.json"))

    def test_the_model_takes_the_noise_of_a_bench(self):
        self.copy("noise", "scalar.yaml", "readings.csv")
        old = self.stored("noisy-model/summary.json")
        new = self.today(FOLDERS["noisy-model"] + " --no-report")
        self.assert_same_result(new, old)
        for now, then in zip(new["nodes"], old["nodes"]):
            ratio = now["uncertainty"][0] / then["uncertainty"][0]
            self.assertAlmostEqual(math.log2(ratio), 0, delta=0.5)

    def test_a_sweep_goes_on_from_its_journal(self):
        self.copy("unfinished", "scalar.yaml", "readings.csv")
        journal = self.folder / "unfinished/sweep.journal"
        _, first, *others = read_journal(journal)
        # No trial gives this lock time, so one that is run again loses it.
        lines = journal.read_text().splitlines()
        lines[1] = json.dumps({**first, "lock_time_s": 1234})
        journal.write_text("\n".join(lines) + "\n")
        finished = [first, *others]
        trials = max(trial["trial"] for trial in finished) + 2

        new = self.today(f"{SWEEP} --trials {trials} --out unfinished")
        self.assertEqual([point["locked"] for point in new["points"]],
                         [trials, trials])
        self.assertEqual(len(read_journal(journal)), 1 + 2 * trials)
        rows = read_rows(self.folder / "unfinished/sweep.csv")
        self.assertEqual(len(rows), 2 * trials)
        for trial in finished:
            row = rows[trial["point"] * trials + trial["trial"]]
            self.assertEqual(float(row["estimate"]), trial["components"][0][2])
            self.assertEqual(float(row["lock_time_s"]) == 1234, trial is first)
