/* Half duplex: what comes in during a node's own burst is lost, and nothing else is. */
#include "dsp/maths.h"
#include "dsp/phase_delay.h"
#include "tests/support/check.h"

enum { BLOCK = 2048, BURSTS_PER_BEAT = 16 };

TEST(the_receiver_is_blanked_while_each_burst_comes_back)
{
    const double delay_samples = 5000.4;
    const double step_rad = ENT_TWO_PI / 1003;
    static float complex ones[BLOCK];
    for (size_t i = 0; i < BLOCK; i++)
        ones[i] = 1;
    static float complex gated[BLOCK];
    ent_phase_delay sent;
    assert_int_equal(ent_phase_delay_init(&sent, BLOCK, delay_samples), 0);
    size_t shut = 0;
    for (size_t first = 0; first < (size_t)10 * BLOCK; first += BLOCK) {
        ent_blank_echo(&sent, ENT_PI / BURSTS_PER_BEAT, ones, gated);
        for (size_t i = 0; i < BLOCK && (double)first > delay_samples; i++) {
            const double bursts =
                BURSTS_PER_BEAT / ENT_PI *
                fabs(remainder(step_rad * ((double)(first + i) - delay_samples), ENT_TWO_PI));
            shut += gated[i] == 0;
            if (bursts < 0.999 || bursts > 1.501)
                assert_near((double)crealf(gated[i]), bursts > 1, 0);
        }
        ent_phase_delay_push(
            &sent, (ent_phase_ramp){remainder(step_rad * (double)first, ENT_TWO_PI), step_rad});
    }
    assert_near((double)shut, 7.0 * BLOCK / BURSTS_PER_BEAT, 64);
    free(sent.sent);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_receiver_is_blanked_while_each_burst_comes_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
