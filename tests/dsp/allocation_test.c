/* A node's step asks for no memory, and nor do the libraries under it. */
#include "dsp/node.h"
#include "dsp/shared/shared_node.h"
#include "tests/support/check.h"

#include <malloc.h>

static size_t allocations;

// NOLINTBEGIN: these are the allocators' own names
#ifdef __SANITIZE_ADDRESS__
void __sanitizer_malloc_hook(const volatile void *room, size_t size);
void __sanitizer_malloc_hook(const volatile void *room, size_t size)
{
    allocations += room && size;
}
#else
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_memalign(size_t alignment, size_t size);

void *malloc(size_t size)
{
    allocations++;
    return __libc_malloc(size);
}

void *calloc(size_t count, size_t size)
{
    allocations++;
    return __libc_calloc(count, size);
}

void *memalign(size_t alignment, size_t size)
{
    allocations++;
    return __libc_memalign(alignment, size);
}
#endif
// NOLINTEND

TEST(no_kind_of_node_allocates_while_it_streams)
{
    enum { BLOCK = 2048 };
    static float complex samples[2][BLOCK];
    for (int kind = 0; ent_waveform_at(kind); kind++) {
        const ent_waveform_ops *w = ent_waveform_at(kind);
        if (w == &ent_shared_waveform) /* it has a node of its own, below */
            continue;
        const ent_node_config config = {.waveform = kind,
                                        .rate_hz = 1e6,
                                        .block = BLOCK,
                                        .beat_bins = ENT_BEAT_BINS,
                                        .components = w->carries_vectors ? 3 : 1,
                                        .is_half_duplex = w->half_duplex_steepness > 0,
                                        .loop_delay_s = 0.01,
                                        .carrier_hz = 915e6,
                                        .lo_hz = 915e6,
                                        .slot_hz = 1e5,
                                        .neighbours = &(ent_neighbour){-2e5, 1, 1e-4, 0},
                                        .neighbour_count = w->has_slots,
                                        .nominal_link_gain = 1,
                                        .settle_blocks = 2,
                                        .align_rounds = 1,
                                        .parent = ENT_NO_NEIGHBOUR,
                                        .hold_blocks = 9};
        ent_node *node;
        allocations = 0;
        assert_int_equal(ent_node_create(&node, &config), 0);
        assert_true(allocations > 0);
        allocations = 0;
        for (int b = 0; b < 50; b++)
            ent_node_step(node, samples[b % 2], samples[1 - b % 2]);
        assert_int_equal(allocations, 0);
        assert_true(ent_node_get_state(node)->is_closed);
        ent_node_destroy(node);
    }
}

TEST(nor_does_a_node_of_the_shared_band)
{
    enum { BLOCK = 2048, DELAY_BLOCKS = 8 };
    static float complex samples[DELAY_BLOCKS][BLOCK];
    static float complex echo[BLOCK];
    const ent_shared_config config = {.rate_hz = 1e6,
                                      .carrier_hz = 915e6,
                                      .block = BLOCK,
                                      .components = 3,
                                      .half_range = 20,
                                      .spread = 5,
                                      .precision = {1, 0, 0, 0, 1, 0, 0, 0, 1}};
    ent_shared_node *node;
    assert_int_equal(ent_shared_node_create(&node, &config), 0);
    allocations = 0;
    for (size_t b = 0; b < 1000; b++) {
        for (size_t i = 0; i < BLOCK; i++)
            echo[i] = 0.3F * samples[b % DELAY_BLOCKS][i];
        ent_shared_node_step(node, echo, samples[b % DELAY_BLOCKS]);
    }
    assert_int_equal(allocations, 0);
    assert_between(ent_shared_node_status(node)->closed_s, 0, 2);
    ent_shared_node_destroy(node);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_kind_of_node_allocates_while_it_streams),
        cmocka_unit_test(nor_does_a_node_of_the_shared_band),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
