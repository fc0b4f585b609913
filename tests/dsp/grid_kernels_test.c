/* The kernels of the channel's grid in each set, against the plain set; and the detector's own FFT,
 * against FFTW. */
#include "dsp/fft.h"
#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "dsp/random.h"
#include "tests/support/check.h"

enum {
    ROOM = (ENT_FRAMES + 1) * ENT_FRAME_HOP + ENT_FRAME,
    SIZE = ENT_SQUARE_SIDE * ENT_SQUARE_SIDE
};

static void draw(ent_random *random, float *out, size_t n)
{
    for (size_t i = 0; i < n; i++)
        out[i] = (float)ent_random_uniform(random, -1, 1);
}

/* Each set keeps spectra in its own order, so two senders go all the way to a receiver's samples.
 */
static void run_grid(const ent_kernel_set *k, size_t frames, float out[2][ROOM])
{
    static ent_spectrum spectra[2 + ENT_GROUP_RECEIVERS];
    static float sent[2][ROOM];
    float complex roots[ENT_FRAME];
    float complex response[ENT_BINS];
    static float complex gains[2 * ENT_BINS + (ENT_GAINS_AHEAD + 1) * ENT_BIN_BLOCK];
    ent_random random = ent_random_stream(1, "grid", frames);
    memset(spectra, 0, sizeof spectra);
    draw(&random, (float *)response, 2 * (size_t)ENT_BINS);
    draw(&random, (float *)gains, 2 * (sizeof gains / sizeof *gains));
    for (size_t i = 0; i < ENT_FRAME; i++)
        roots[i] = (float complex)ent_phasor(-ENT_TWO_PI * (double)i / ENT_FRAME);
    for (size_t i = 0; i < 2; i++) {
        draw(&random, sent[0], ROOM);
        draw(&random, sent[1], ROOM);
        const ent_frame_timing t = {frames, 0.4F, i ? 3e-4F : -1e-5F, -0.55F,
                                    0.3,    1.21, response,           roots};
        k->analyse(&t, sent[0], sent[1], &spectra[i]);
    }
    const ent_shifted_spectrum senders[] = {{&spectra[0], -37}, {&spectra[1], 101}};
    ent_link_group group = {senders, 2, .receivers = 1 + frames % ENT_GROUP_RECEIVERS};
    for (size_t r = 0; r < group.receivers; r++) {
        group.gains[r] = gains + r;
        group.out[r] = &spectra[1 + group.receivers - r];
    }
    for (size_t bin = 0; bin < ENT_BINS; bin += ENT_BIN_BLOCK)
        k->sum_links(&group, bin, frames);
    ent_moving_path paths[] = {{.turns = 3.2, 1e-3, -0.03, 1e-4},
                               {.turns = -0.7, -0.02, 0.01, -3e-4}};
    for (size_t p = 0; p < 2; p++) {
        draw(&random, paths[p].gain.re, ENT_FRAMES);
        draw(&random, paths[p].gain.im, ENT_FRAMES);
        k->multiply_by_rays((const ent_ray[]){{0.7F, 100.3, 0.013}, {0.4F, -5.6, -0.002}}, 2,
                            &paths[p].gain);
    }
    k->add_moving_paths((ent_shifted_spectrum){&spectra[1], -5}, paths, 2, response, frames,
                        &spectra[2]);
    k->synthesise(&(ent_frame_timing){frames, -0.3F, 2e-4F, 0.45F, 0.8, -7.6, response, roots},
                  &spectra[2], out[0], out[1]);
}

TEST(each_set_takes_samples_across_the_grid_as_the_plain_one_does)
{
    static float plain[2][ROOM];
    static float other[2][ROOM];
    for (size_t frames = 1; frames <= ENT_FRAMES; frames++) {
        const size_t count = frames * ENT_FRAME_HOP + ENT_FRAME_SPARE;
        run_grid(ent_kernel_set_at(0), frames, plain);
        double squares = 0;
        for (size_t i = 0; i < count; i++)
            squares += ent_square((double)plain[0][i]);
        const double rms = sqrt(squares / (double)count);
        assert_between(rms, 20, 400);
        for (size_t set = 1; ent_kernel_set_at(set); set++) {
            run_grid(ent_kernel_set_at(set), frames, other);
            for (size_t i = 0; i < 2 * count; i++)
                assert_near((double)other[i % 2][i / 2], (double)plain[i % 2][i / 2], 5e-5 * rms);
        }
    }
}

static void make_plan(ent_square_fft *plan)
{
    plan->peak = 1;
    for (size_t i = 0; i < SIZE / 2; i++)
        plan->rising[i] = (float)ent_square(sin(ENT_PI * (double)i / SIZE));
    for (size_t column = 0; column < ENT_SQUARE_SIDE; column++) {
        plan->roots[column] =
            (float complex)ent_phasor(-ENT_TWO_PI * (double)column / ENT_SQUARE_SIDE);
        for (size_t k = 0; k < 8; k++) {
            const double rad = -ENT_TWO_PI * (double)(k * column) / SIZE;
            plan->fine[k][0][column] = (float)cos(rad);
            plan->fine[k][1][column] = (float)sin(rad);
            plan->coarse[k][0][column] = (float)cos(8 * rad);
            plan->coarse[k][1][column] = (float)sin(8 * rad);
        }
    }
}

TEST(each_sets_frame_is_fftws_under_a_hann_window)
{
    static ent_square_fft plan;
    static _Alignas(64) float complex previous[SIZE / 2];
    static float complex samples[SIZE];
    static float complex spectrum[SIZE];
    ent_random random = ent_random_stream(1, "frame", 0);
    ent_fft fft;
    make_plan(&plan);
    draw(&random, (float *)samples, 2 * (size_t)SIZE);
    assert_int_equal(ent_fft_init(&fft, SIZE, ENT_FFT_FORWARD), 0);
    for (size_t i = 0; i < SIZE; i++)
        fft.in[i] = samples[i] * (float)ent_square(sin(ENT_PI * (double)i / SIZE));
    ent_fft_execute(&fft);
    for (size_t set = 0; ent_kernel_set_at(set); set++) {
        const ent_kernel_set *k = ent_kernel_set_at(set);
        for (size_t half = 0; half < 2 && k->transform_frame; half++)
            k->transform_frame(&plan, samples + half * SIZE / 2, previous, spectrum);
        for (size_t i = 0; i < SIZE && k->transform_frame; i++)
            assert_near((double)cabsf(spectrum[i] - fft.out[i]), 0, 5e-5); /* of an rms of 32 */
    }
    ent_fft_free(&fft);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_set_takes_samples_across_the_grid_as_the_plain_one_does),
        cmocka_unit_test(each_sets_frame_is_fftws_under_a_hann_window),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
