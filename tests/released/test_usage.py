"""The release's commands, flags and scenario keys are still accepted."""

import re
import shlex
import unittest

from builds import OLD, TODAY, run
from cases import folder_with_inputs

# A value for each placeholder in the help.
VALUES = {"KEY=YAML": "seed=1", "KEY=A,B,C": "seed=1,2", "A,B,C": "1,2",
          "KIND": "phase", "ADDRESS": "127.0.0.1"}

# Scenarios with values for the keys, as a file and what is set on top of it.
# The keys that name a calibration or a noise.json are in test_stored.py.
SAMPLES = [
    "drawn.yaml version=1 seed=3 duration=2s backend=sim sensors.sigma=2 "
    "sensors.rows=2 network.topology=small-world network.degree=4 "
    "network.rewire=0.2 network.fading=none",
    "drawn.yaml network.topology=grid network.width=2 network.nodes=6",
    "drawn.yaml network.topology=complete",
    "scalar.yaml network.edges=links.csv network.directed=false backend=model "
    "network.unit=linear network.unreachable=refuse network.columns.from=1 "
    "network.columns.to=2 network.columns.weight=3 network.columns.delay_ms=4",
    "scalar.yaml network.positions=positions.csv network.range=3km "
    "network.unit=m network.columns.node=1 network.columns.x=2 "
    "network.columns.y=3 network.columns.z=4 channel.path_loss=2 "
    "channel.reference_distance=1m channel.shadowing_db=1",
    "scalar.yaml sensors.readings=gains.csv sensors.statistic=mean "
    "sensors.repeats=all sensors.columns.node=1 sensors.columns.value=2 "
    "sensors.columns.sigma=3 sensors.columns.gain=4 sensors.columns.weight=5 "
    "tables.encoding=windows-1251 tables.decimal=point tables.missing=-9999",
    "scalar.yaml sensors.statistic=histogram sensors.bins=[19,20,21]",
    "scalar.yaml sensors.statistic=min sensors.sharpness=5",
    "vector.yaml sensors.covariance=covariance.csv",
    "scalar.yaml coupling.function=table coupling.table=table.csv",
    "scalar.yaml coupling.function=sin coupling.gain=20 coupling.scale=2 "
    "coupling.offset=20 coupling.links=given coupling.reference=echo "
    "coupling.start=aligned coupling.second_run=none",
    "scalar.yaml backend=model coupling.delay_ms=1 coupling.noise=0.01 "
    "coupling.noise_interval=2ms coupling.tolerance=1e-6 "
    "coupling.second_run=none",
    "scalar.yaml backend=model coupling.consensus=derivative",
    "scalar.yaml radio.waveform=pulse radio.duplex=full radio.carrier=2.42GHz "
    "radio.sample_rate=2MHz radio.calibrate=true",
    # The command check opens no radio.
    "scalar.yaml backend=pluto radio.uris=ip:127.0.0.1:1 radio.tx_gain_db=-20 "
    "radio.allow_non_ism=true radio.block=4096 radio.queue_ms=50 radio.wait=9",
    "scalar.yaml channel.profile=pluto channel.snr_db=15 channel.clock_ppm=10 "
    "channel.drift_ppm=0.02 channel.warmup_ppm=2 channel.linewidth_hz=2 "
    "channel.phase_floor_dbc=-105 channel.latency_ms=[2,5] channel.echo_db=25 "
    "channel.gain_mismatch_db=1 channel.path_delay_ns=[5,20] "
    "channel.selectivity_db=2 channel.slips_per_s=0.1",
    "scalar.yaml channel.fading=rician channel.rician_db=10 "
    "channel.doppler_hz=0.1 channel.multipath=epa",
    "scalar.yaml channel.tap_delays_ns=[0,100] channel.tap_gains_db=[0,-6] "
    "channel.interferer.level_db=0 channel.interferer.offset_hz=1kHz "
    "channel.interferer.sweep_hz=10kHz channel.interferer.period=1s",
    "scalar.yaml serve.transport_ms=1 serve.slip_every=2",
]


def released_keys():
    """Each key with the words that it takes, from the bash completion."""
    text = (OLD / "entrain.bash").read_text()
    table = re.search(r"_entrain_keys=\((.*?)\n\)", text, re.S)[1]
    return {key: re.findall(r"[\w-]+", re.sub(r"@\w+", "", words))
            for key, words in re.findall(r"\[(.+?)\]='(.*?)'", table)}


class Usage(unittest.TestCase):
    def setUp(self):
        self.folder = folder_with_inputs()

    def status(self, build, command):
        return run(build, command, self.folder).status

    def assert_accepted(self, command):
        for build in OLD, TODAY:
            outcome = run(build, command, self.folder)
            self.assertEqual(outcome.status, 0, f"{build}: {outcome.err}")

    def test_commands_and_flags(self):
        overview = run(OLD, "--help", self.folder).out
        listing = re.search(r"Commands:\n(.*?)\n\n", overview, re.S)[1]
        commands = re.findall(r"^  (\w+)", listing, re.M)
        self.assertIn("run", commands)
        for command in "--help", "-h", "--version", "help":
            self.assert_accepted(command)
        for command in set(commands) - {"help"}:
            with self.subTest(command):
                self.assert_accepted(f"help {command}")
                self.check_flags(command)

    def check_flags(self, command):
        # With --help last, flags are parsed and nothing runs. The unknown
        # flag shows that they are indeed parsed.
        self.assertEqual(self.status(TODAY, f"{command} --no-such --help"), 2)
        text = run(OLD, f"help {command}", self.folder).out
        flags = re.findall(r"^  (--[\w-]+)(?: ([A-Z]\S*))?", text, re.M)
        self.assertTrue(flags)
        for flag, placeholder in flags:
            with self.subTest(flag):
                value = VALUES.get(placeholder, "1") if placeholder else ""
                self.assert_accepted(f"{command} {flag} {value} --help")

    def test_every_key_is_known(self):
        command = "check drawn.yaml --set network.nodes=3 --set {}=null"
        self.assertEqual(self.status(TODAY, command.format("no.such")), 2)
        keys = released_keys()
        self.assertIn("channel.snr_db", keys)
        for key in set(keys) - {"network.nodes", "sensors.truth"}:
            with self.subTest(key):
                self.assert_accepted(command.format(key))

    def test_keys_take_their_values_and_words(self):
        words = released_keys()
        for sample in SAMPLES:
            scenario, *pairs = sample.split()
            settings = dict(pair.split("=") for pair in pairs)
            with self.subTest(sample):
                self.assert_accepted(check(scenario, settings))
            for key in settings:
                for word in words[key]:
                    command = check(scenario, {**settings, key: word})
                    if self.status(OLD, command) == 0:
                        with self.subTest(command):
                            new = run(TODAY, command, self.folder)
                            self.assertEqual(new.status, 0, new.err)


def check(scenario, settings):
    return f"check {scenario} " + " ".join(
        "--set " + shlex.quote(f"{key}={value}")
        for key, value in settings.items())
