/* Half duplex: what comes in during a node's own burst is lost, and nothing else is. */
#include "dsp/blanker.h"
#include "dsp/comb.h"
#include "dsp/maths.h"
#include "tests/support/check.h"

enum { BLOCK = 2048 };

TEST(the_receiver_is_shut_while_each_burst_comes_back)
{
    const double delay_samples = 5000.4;
    const double step_rad = ENT_TWO_PI / 1003;
    static float complex ones[BLOCK];
    for (size_t i = 0; i < BLOCK; i++)
        ones[i] = 1;
    ent_blanker *b;
    assert_int_equal(ent_blanker_create(&b, BLOCK, delay_samples), 0);
    size_t shut = 0;
    for (size_t first = 0; first < (size_t)10 * BLOCK; first += BLOCK) {
        const float complex *gated = ent_blanker_execute(b, ones);
        for (size_t i = 0; i < BLOCK && (double)first > delay_samples; i++) {
            const double bursts =
                ENT_BURSTS_PER_BEAT / ENT_PI *
                fabs(remainder(step_rad * ((double)(first + i) - delay_samples), ENT_TWO_PI));
            shut += gated[i] == 0;
            if (bursts < 0.999 || bursts > 1.501)
                assert_near((double)crealf(gated[i]), bursts > 1, 0);
        }
        ent_blanker_sent(b, remainder(step_rad * (double)first, ENT_TWO_PI), step_rad);
    }
    assert_near((double)shut, 7.0 * BLOCK / ENT_BURSTS_PER_BEAT, 64);
    ent_blanker_destroy(b);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_receiver_is_shut_while_each_burst_comes_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
