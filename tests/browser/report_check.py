"""Reports of real commands, as Chromium lays them out on desk and phone."""
import csv
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import chromium

SCENARIOS = Path(__file__).resolve().parents[2] / "scenarios"
WIDTHS = [1280, 390]
NAMES = ["<b>x</b>", "=1+1", "`id` @a_1^{2}", 'a"b\'c\\n\\',
         "$1 &amp; &#x41; 5%s", "Zoë 東京"]


class Reports(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def check_figure(self, figure, view):
        self.assertEqual(figure["faults"], [])
        self.assertGreater(figure["top"], view["verdict_bottom"])
        self.assertGreater(figure["drawn_px"], 80)
        self.assertGreater(figure["least_font_px"], 9)
        self.assertTrue(figure["caption"])

    def open_report(self, arguments, verdict, figures):
        """Checks what every report owes. Returns its cells and labels."""
        out = self.folder / "out"
        subprocess.run(
            [os.environ["ENTRAIN"], *arguments, "--out", out, "--quiet"],
            check=True, stderr=subprocess.DEVNULL)
        views = chromium.measure(out / "report.html", WIDTHS)
        self.assertEqual([view["window_width"] for view in views], WIDTHS)
        for view in views:
            self.assertLessEqual(view["page_width"], view["window_width"])
            self.assertRegex(view["verdict"], verdict)
            self.assertLess(view["verdict_bottom"], 300)
            self.assertEqual((view["intruders"], view["requests"]), (0, 0))
            labels = {f["name"]: set(f["texts"]) for f in view["figures"]}
            self.assertLessEqual(set(figures.split()), set(labels))
            for figure in view["figures"]:
                with self.subTest(figure["name"], px=view["window_width"]):
                    self.check_figure(figure, view)
        return set(view["cells"]), labels

    def test_a_run_shows_awkward_names_as_they_are(self):
        rows = [[name, 20 + k] for k, name in enumerate(NAMES)]
        with open(self.folder / "r.csv", "w", encoding="utf-8") as file:
            csv.writer(file).writerows([["node", "value"], *rows])
        (self.folder / "s.yaml").write_text("sensors: {readings: r.csv}")
        cells, labels = self.open_report(
            ["run", self.folder / "s.yaml"], r"^6 nodes locked on 22\.(5|49)",
            "estimates error nodes network spectrum links clocks")
        self.assertLessEqual(set(NAMES), cells)
        for figure in "estimates", "nodes", "network", "spectrum":
            self.assertLessEqual(set(NAMES), labels[figure])
        self.assertLessEqual({"Time (s)", "Estimate (sensor units)", "ML"},
                             labels["estimates"])

    def test_the_shared_band_has_its_waterfall(self):
        cells, labels = self.open_report(
            ["run", SCENARIOS / "table.yaml"], r"^6 nodes locked on 20\.5",
            "estimates error waterfall power nodes network")
        self.assertIn("locked", cells)
        self.assertIn("ceiling", labels["power"])

    def test_the_papers_grid_is_a_map(self):
        self.open_report(["run", SCENARIOS / "paper/fig4.yaml"],
                         r"^1,600 nodes settled into \d+ clusters$",
                         "reading-map estimate-map estimates network")

    def test_noise_has_its_figures_and_the_benchs(self):
        self.open_report(
            ["noise", SCENARIOS / "demo.yaml", "--set", "duration=1"],
            "^The radios add an error of",
            "prediction budget allan noise-spectrum histogram function links")

    def test_a_sweep_has_its_curves(self):
        _, labels = self.open_report(
            ["sweep", SCENARIOS / "paper/fig3a.yaml", "--trials", "3",
             "--vary", "network.nodes=8,16",
             "--vary", "coupling.function=tanh,atan"],
            "^All 12 trials locked$",
            "sweep-error sweep-variance sweep-lock-time")
        self.assertLessEqual({"network.nodes", "tanh", "atan"},
                             labels["sweep-error"])


if __name__ == "__main__":
    unittest.main()
