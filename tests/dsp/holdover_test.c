/* Holdover of one link, through slips, silences and the loop's own movements. */
#include "dsp/holdover.h"
#include "dsp/maths.h"
#include "dsp/random.h"
#include "tests/support/check.h"

#define ECHO_FRAMES 20

/* A link whose angle is the neighbour's phase less the node's, as heard a delay later. */
typedef struct {
    ent_holdover holdover;
    ent_random random;
    double angle_rad, size, speed_rad;
    double steps_rad[ECHO_FRAMES - 2];
    size_t frame, held_frames;
    double stepped_rad, worst_rad; /* the second is the output's distance from 0.3 rad */
} link;

static link make_link(bool is_to_parent)
{
    return (link){.holdover = {200, ECHO_FRAMES, is_to_parent, .frames = 0},
                  .random = ent_random_stream(1, "test", 0),
                  .angle_rad = 0.3,
                  .size = 1e-4};
}

static void pass(link *l, size_t frames)
{
    for (size_t k = 0; k < frames; k++) {
        double *step_rad = &l->steps_rad[l->frame++ % (ECHO_FRAMES - 2)];
        l->angle_rad += l->speed_rad - *step_rad;
        *step_rad = 0;
        const double complex noise =
            1e-6 * (ent_random_normal(&l->random) + I * ent_random_normal(&l->random));
        const double complex out =
            ent_holdover_update(&l->holdover, l->size * ent_phasor(l->angle_rad) + noise, step_rad);
        l->stepped_rad += *step_rad;
        l->held_frames += l->holdover.held_frames > 0;
        l->worst_rad = fmax(l->worst_rad, fabs(carg(out) - 0.3));
    }
}

TEST(a_step_after_a_gap_is_hidden_and_undone)
{
    for (int eighths = -4; eighths < 4; eighths++) {
        link l = make_link(true);
        pass(&l, 100);
        l.size = 0;
        pass(&l, 30);
        l.size = 1e-4;
        l.angle_rad += eighths * ENT_PI / 4;
        pass(&l, 100);
        assert_near(remainder(l.angle_rad - 0.3, ENT_TWO_PI), 0, 0.015);
        assert_between(l.worst_rad, 0, 0.06);
        assert_between((double)l.held_frames, 40, 80);
    }
}

TEST(only_the_link_to_the_parent_steps_and_no_hold_lasts)
{
    link l = make_link(false);
    pass(&l, 100);
    l.angle_rad += 1;
    pass(&l, 300);
    assert_near(l.stepped_rad, 0, 0);
    assert_int_equal(l.held_frames, 200);
    assert_near(l.worst_rad, 1, 0.05);
    l.size = 0;
    pass(&l, 1000);
    assert_int_equal(l.held_frames, 200 + ENT_SILENCE_FACTOR * 200);
}

TEST(the_loops_own_movements_are_never_held)
{
    static const double speeds_rad[] = {1e-3, 3e-3, 6e-3, 0.01, 0.02, 0.03};
    for (size_t k = 0; k < sizeof speeds_rad / sizeof *speeds_rad; k++) {
        link l = make_link(true);
        pass(&l, 100);
        l.speed_rad = speeds_rad[k];
        pass(&l, 20000);
        assert_int_equal(l.held_frames, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_step_after_a_gap_is_hidden_and_undone),
        cmocka_unit_test(only_the_link_to_the_parent_steps_and_no_hold_lasts),
        cmocka_unit_test(the_loops_own_movements_are_never_held),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
