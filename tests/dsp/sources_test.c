/* Oscillators and random numbers against exact arithmetic. */
#include "dsp/cexpj.h"
#include "dsp/maths.h"
#include "dsp/random.h"
#include "dsp/tones.h"
#include "tests/support/check.h"

TEST(the_nco_is_exact_for_any_phase)
{
    nco_crcf nco = nco_crcf_create(LIQUID_NCO);
    ent_random random = ent_random_stream(1, "test", 0);
    for (int i = 0; i < 20000; i++) {
        const double phase_rad = ent_random_uniform(&random, -1, 1) * pow(10, i % 12 - 4);
        assert_near(cabs(ent_cexpj(nco, phase_rad) - ent_phasor(phase_rad)), 0, 1e-6);
    }
    nco_crcf_destroy(nco);
}

TEST(the_envelope_is_two_tones_across_blocks)
{
    ent_tones *w;
    assert_int_equal(ent_tones_create(&w, 1e6), 0);
    float complex block[512];
    for (int b = 0; b < 50; b++) {
        ent_tones_render(w, -201234.5, 0.3 + 6000 * 512e-6 * b, 6000, block, 512);
        for (int i = 0; i < 512; i++) {
            const double t_s = 1e-6 * (512 * b + i);
            const double complex exact = sqrt(0.125) * ent_phasor(ENT_TWO_PI * -201234.5 * t_s) *
                                         (1 + ent_phasor(0.3 + 6000 * t_s));
            assert_near(cabs(block[i] - exact), 0, 2e-6);
        }
    }
    ent_tones_destroy(w);
}

TEST(noise_is_gaussian_and_white)
{
    enum { COUNT = 1 << 20 };
    static float x[COUNT];
    ent_random random = ent_random_stream(1, "test", 0);
    ent_noise noise;
    ent_noise_init(&noise, &random);
    ent_kernels()->draw_normals(&noise, x, COUNT);
    for (int step = -8; step <= 8; step++) {
        double below = 0;
        for (size_t i = 0; i < COUNT; i++)
            below += x[i] < 0.5 * step;
        const double p = erfc(-0.5 * step / sqrt(2)) / 2;
        assert_near(below, p * COUNT, 4 * sqrt(COUNT * p * (1 - p)));
    }
    for (size_t lag = 1; lag <= 2 * ENT_MAX_SIMD + 1; lag++) {
        double sum = 0;
        for (size_t i = lag; i < COUNT; i++)
            sum += x[i] * x[i - lag];
        assert_near(sum / sqrt(COUNT), 0, 4);
    }
}

TEST(streams_depend_on_seed_purpose_and_index)
{
    ent_random streams[] = {ent_random_stream(1, "a", 0), ent_random_stream(1, "a", 0),
                            ent_random_stream(2, "a", 0), ent_random_stream(1, "b", 0),
                            ent_random_stream(1, "a", 1)};
    const uint64_t first = ent_random_bits(&streams[0]);
    for (int i = 1; i < 5; i++)
        assert_int_equal(ent_random_bits(&streams[i]) == first, i == 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_nco_is_exact_for_any_phase),
        cmocka_unit_test(the_envelope_is_two_tones_across_blocks),
        cmocka_unit_test(noise_is_gaussian_and_white),
        cmocka_unit_test(streams_depend_on_seed_purpose_and_index),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
