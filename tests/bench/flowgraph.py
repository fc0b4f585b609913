"""A ring of 16 radios of degree 4 in GNU Radio, with the loop open.

Prints the received samples a second, summed over the radios.
"""
import sys
import time

from gnuradio import analog, blocks, channels, fft, gr

RADIOS = 16
RATE_HZ = 1e6
FRAME = 4096


def transmitter(top: gr.top_block, index: int) -> gr.basic_block:
    tones = blocks.add_cc()
    for port in range(2):
        hz = 20e3 * (index + 1) + 1e3 * port
        top.connect(analog.sig_source_c(RATE_HZ, analog.GR_COS_WAVE, hz, 0.35),
                    (tones, port))
    faults = channels.channel_model(frequency_offset=1e-3 * (index - 8),
                                    epsilon=1 + 3e-6 * (index - 8))
    top.connect(tones, faults)
    return faults


def main() -> None:
    samples = int(float(sys.argv[1]) * RATE_HZ)
    top = gr.top_block()
    senders = [transmitter(top, index) for index in range(RADIOS)]
    for index in range(RADIOS):
        air = blocks.add_cc()
        for port, step in enumerate([0, -2, -1, 1, 2]):
            top.connect(senders[(index + step) % RADIOS],
                        blocks.multiply_const_cc(0.01j if step else 0.35),
                        (air, port))
        top.connect(air,
                    channels.channel_model(noise_voltage=5e-4,
                                           frequency_offset=1e-3 * (8 - index),
                                           epsilon=1 + 3e-6 * (8 - index),
                                           noise_seed=index + 1),
                    blocks.head(gr.sizeof_gr_complex, samples),
                    blocks.stream_to_vector(gr.sizeof_gr_complex, FRAME),
                    fft.fft_vcc(FRAME, True, fft.window.hann(FRAME)),
                    blocks.null_sink(gr.sizeof_gr_complex * FRAME))
    start_s = time.perf_counter()
    top.run()
    print(RADIOS * samples / (time.perf_counter() - start_s))


if __name__ == "__main__":
    main()
