/* Each set of kernels that this processor has, against the plain one and exact arithmetic. */
#include "dsp/maths.h"
#include "dsp/random.h"
#include "hil/base/memory.h"
#include "tests/support/check.h"

enum { N = ENT_CHUNK, ROOM = 4 * N + 64 };

typedef struct {
    float in[ROOM], out[ROOM];
    ent_frontend front;
} buffers;

/* Odd offsets show that nothing needs alignment. */
static void run_kernel(const ent_kernel_set *k, int kernel, buffers *b)
{
    const float *in = b->in + 3;
    const float complex *samples = (const float complex *)(b->in + 2);
    float *out = b->out + 1;
    float complex *made = (float complex *)(b->out + 2);
    ent_tone tone;
    memcpy(&tone, b->in, sizeof tone);
    b->front.walk_turns *= kernel < 2 ? 100 : 1;
    if (kernel == 0 || kernel == 2)
        k->transmit(&b->front, samples, out, out + N);
    else if (kernel == 1 || kernel == 3)
        k->receive(&b->front, in, in + N, made);
    else if (kernel == 4)
        k->draw_normals(&b->front.noise, out, 4 * N);
    else if (kernel == 5)
        k->add_tone(&tone, samples, 8, made);
    else if (kernel == 6)
        k->slide_frame(in, 2, samples, made + N, made, N / 2);
    else
        k->add_chirp(&(ent_chirp){2 - I, 7.3, 0.11, -1e-4}, 5, N - 3, out, out + N);
}

static void prepare(buffers *b)
{
    ent_random random = ent_random_stream(1, "test", 0);
    for (size_t i = 0; i < ROOM; i++) {
        b->in[i] = (float)ent_random_uniform(&random, -1.2, 1.2);
        b->out[i] = (float)ent_random_uniform(&random, -1, 1);
    }
    b->front = (ent_frontend){.gain = 0.9F,
                              .thermal_rms = 0.1F,
                              .compression = 0.1F,
                              .image = 0.1F - 0.2F * I,
                              .dc = 0.01F * I,
                              .full_scale_steps = 1 << 18,
                              .walk_turns = 4e-4F,
                              .white_turns = 1e-3F,
                              .phase_turns = 0.3,
                              .untracked_dc = 0.02F,
                              .tracking_share = 0.1F,
                              .spurs = {{1e-4F, 0.2, 0.02}, {2e-4F, 0.7, 0.31}}};
    ent_noise_init(&b->front.noise, &random);
}

TEST(each_set_gives_what_the_plain_one_does)
{
    static buffers plain;
    static buffers other;
    assert_string_equal(ent_kernel_set_at(0)->name, "plain");
    for (size_t set = 1; ent_kernel_set_at(set); set++) {
        print_message("%s\n", ent_kernel_set_at(set)->name);
        for (int kernel = 0; kernel <= 7; kernel++) {
            prepare(&plain);
            prepare(&other);
            run_kernel(ent_kernel_set_at(0), kernel, &plain);
            run_kernel(ent_kernel_set_at(set), kernel, &other);
            for (size_t i = 0; i < ROOM; i++)
                assert_near(other.out[i], plain.out[i], kernel < 2 ? 2e-4 : 2e-5);
            assert_near(other.front.phase_turns, plain.front.phase_turns, 1e-5);
            assert_memory_equal(&other.front.noise, &plain.front.noise, sizeof(ent_noise));
        }
    }
}

TEST(a_chirp_is_exact_and_keeps_to_its_samples)
{
    static buffers b;
    prepare(&b);
    memset(b.out, 0, sizeof b.out);
    run_kernel(ent_kernels(), 7, &b);
    for (int i = 0; i < N; i++) {
        const double complex exact =
            (2 - I) * ent_phasor(ENT_TWO_PI * (7.3 + 0.11 * i - 1e-4 * i * i));
        assert_near(cabs(b.out[1 + i] + I * b.out[1 + N + i] - (i >= 5 && i < N - 3 ? exact : 0)),
                    0, 2e-5);
    }
}

/* The lengths give every remainder of a vector's width. */
TEST(each_set_correlates_as_a_plain_sum_does)
{
    static buffers b;
    prepare(&b);
    const float complex *x = (const float complex *)(b.in + 2);
    const float complex *y = (const float complex *)(b.out + 6);
    for (size_t set = 0; ent_kernel_set_at(set); set++) {
        double complex exact = 0;
        for (size_t n = 0; n <= 2 * (size_t)N; n++) {
            assert_near(cabs(ent_kernel_set_at(set)->correlate(x, y, n) - exact), 0,
                        1e-6 * (double)n);
            exact += (double complex)x[n] * conj(y[n]);
        }
    }
}

TEST(each_set_has_tanh_to_the_last_digits)
{
    enum { COUNT = 4001 };
    static double x[COUNT];
    static double y[COUNT];
    for (size_t i = 0; i < COUNT; i++)
        x[i] = (i % 2 ? -1 : 1) * (i < 2000 ? 0.011 * (double)i : pow(10, 0.3 * (double)i - 900));
    for (size_t set = 0; ent_kernel_set_at(set); set++) {
        const ent_kernel_set *k = ent_kernel_set_at(set);
        memcpy(y, x, sizeof x);
        k->take_tanh(y, COUNT);
        for (size_t i = 0; i < COUNT; i++)
            assert_near(y[i], tanh(x[i]), 1e-15 * fabs(tanh(x[i])));
        k->subtract(x + 3, x + 1, y, 9);
        k->add_products(-2, x + 1, x + 2, y, 9);
        for (size_t i = 0; i < 9; i++)
            assert_near(y[i], x[i + 3] - x[i + 1] - 2 * x[i + 1] * x[i + 2], 1e-15);
        for (size_t offset = 3; offset < 20; offset += 8) {
            memset(y, 0, sizeof y);
            k->subtract_band(x + 50, offset, x, y, 20 - offset);
            for (size_t i = 0; i < 21; i++)
                assert_near(-y[i],
                            (i + offset < 20 ? x[50 + i] * x[i + offset] : 0) +
                                (i >= offset && i < 20 ? x[50 + i - offset] * x[i - offset] : 0),
                            1e-15);
        }
    }
}

TEST(each_set_has_tanh_along_a_band)
{
    enum { COUNT = 1203 };
    static double x[COUNT];
    static double fractions[COUNT];
    static double exponents[COUNT];
    static double weights[COUNT];
    static double out[COUNT];
    static double exact[COUNT];
    static const double cases[][2] = {{0, 1e-12}, {0, 3}, {-6e5, 2}, {0, 1e4}}; /* middle, spread */
    ent_random random = ent_random_stream(1, "test", 0);
    for (size_t k = 0; ent_kernel_set_at(k / ENT_COUNT(cases)); k++) {
        const double *c = cases[k % ENT_COUNT(cases)];
        for (size_t i = 0; i < COUNT; i++) {
            x[i] = c[0] + c[1] * ent_random_normal(&random);
            weights[i] = ent_random_uniform(&random, 0, 1);
            out[i] = exact[i] = 0;
        }
        ent_kernel_set_at(k / ENT_COUNT(cases))->exp_2x(x, fractions, exponents, COUNT);
        ent_kernel_set_at(k / ENT_COUNT(cases))
            ->add_tanh_band(fractions, exponents, 2, weights, out, COUNT - 2);
        for (size_t i = 0; i < COUNT - 2; i++) {
            exact[i] += weights[i] * tanh(x[i + 2] - x[i]);
            exact[i + 2] -= weights[i] * tanh(x[i + 2] - x[i]);
        }
        for (size_t i = 0; i < COUNT; i++)
            assert_near(out[i], exact[i], 3e-15 * fmin(1, c[1]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_set_gives_what_the_plain_one_does),
        cmocka_unit_test(a_chirp_is_exact_and_keeps_to_its_samples),
        cmocka_unit_test(each_set_correlates_as_a_plain_sum_does),
        cmocka_unit_test(each_set_has_tanh_to_the_last_digits),
        cmocka_unit_test(each_set_has_tanh_along_a_band),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
