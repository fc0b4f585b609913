"""GNU Radio's Pluto sink and source against entrain serve.

A tone goes from one virtual radio to the other, and then back. Each way it
has to arrive with the offset that entrain calibrate finds for that pair.
"""
import json
import os
import signal
import subprocess
import tempfile

import numpy as np
from gnuradio import analog, blocks, gr, iio

ENTRAIN = os.environ["ENTRAIN"]
LO_HZ = 915_000_000
RATE_HZ = 1_000_000
TONE_HZ = 100_000
SCENARIO = """
network: {nodes: 2}
sensors: {truth: 0}
channel: {drift_ppm: 0, warmup_ppm: 0}
"""


def heard_hz(sender, listener):
    graph = gr.top_block()
    sink = iio.fmcomms2_sink_fc32(sender, [True, True], 32768, False)
    sink.set_len_tag_key("")
    sink.set_bandwidth(RATE_HZ)
    sink.set_attenuation(0, 20)
    source = iio.fmcomms2_source_fc32(listener, [True, True], 32768)
    source.set_len_tag_key("")
    source.set_gain_mode(0, "manual")
    source.set_gain(0, 40)
    source.set_quadrature(True)
    source.set_rfdc(True)
    source.set_bbdc(True)
    for radio in sink, source:
        radio.set_frequency(LO_HZ)
        radio.set_samplerate(RATE_HZ)
        radio.set_filter_params("Auto", "", 0, 0)
    tone = analog.sig_source_c(RATE_HZ, analog.GR_COS_WAVE, TONE_HZ, 0.5)
    kept = blocks.vector_sink_c()
    graph.connect(tone, blocks.head(8, 2 * RATE_HZ), sink)
    # Over a second, since the blocks poll the status registers that often.
    graph.connect(source, blocks.head(8, 3 * RATE_HZ // 2), kept)
    graph.run()
    samples = np.array(kept.data())[-RATE_HZ // 2:]
    spectrum = abs(np.fft.fft(samples - samples.mean()))
    assert spectrum.max() > 100 * np.median(spectrum), "no tone"
    return np.fft.fftfreq(len(samples), 1 / RATE_HZ)[spectrum.argmax()]


def main():
    with open("s.yaml", "w") as file:
        file.write(SCENARIO)
    radios = json.loads(subprocess.check_output(
        [ENTRAIN, "calibrate", "s.yaml", "--json"]))["radios"]
    offset_hz = (radios[0]["clock_ppm"] - radios[1]["clock_ppm"]) * LO_HZ / 1e6
    assert abs(offset_hz) > 1000, "the crystals are too alike to tell"
    for sender, sign in (0, 1), (1, -1):
        with subprocess.Popen([ENTRAIN, "serve", "s.yaml", "--port", "0"],
                              stdout=subprocess.PIPE, text=True) as server:
            try:
                uris = [server.stdout.readline().strip() for _ in range(2)]
                got_hz = heard_hz(uris[sender], uris[1 - sender]) - TONE_HZ
            finally:
                server.terminate()
        print(f"offset {got_hz:+.0f} Hz, expected {sign * offset_hz:+.0f} Hz")
        assert abs(got_hz - sign * offset_hz) < 30


signal.alarm(120)  # rather than hang
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    main()
