/* Virtual Plutos whose clients change settings in mid-stream, and start and stop at random. */
#include "dsp/random.h"
#include "radio/iiod/served_channel.h"
#include "tests/support/capture.h"
#include "tests/support/check.h"

enum { RADIOS = 3, BLOCK = 65536 };

static void open_or_close(ent_ad9361_state *chip, int direction)
{
    static ent_sample tone[8];
    ent_dma *dma = &chip->dma[direction];
    const bool opens = !dma->ring;
    ent_dma_close(dma);
    if (direction == ENT_TX)
        chip->source = opens ? ENT_SOURCE_DMA : ENT_SOURCE_DDS;
    if (opens)
        assert_int_equal(ent_dma_open(dma, direction == ENT_TX ? 8 : BLOCK, direction == ENT_TX),
                         0);
    for (size_t i = 0; i < 8; i++)
        tone[i] = (ent_sample){(int16_t)lrint(16384 * cos(ENT_PI * (double)i / 4)),
                               (int16_t)lrint(16384 * sin(ENT_PI * (double)i / 4))};
    if (opens && direction == ENT_TX)
        ent_dma_put(dma, tone, 8);
}

static void change_one(ent_ad9361_state *chip, ent_random *random)
{
    static const double rates_hz[] = {521e3, 1e6, 1e6, 1e6, 2.5e6, 7.68e6};
    const int direction = (int)(ent_random_bits(random) % 2);
    const bool coin = ent_random_bits(random) % 2;
    switch (ent_random_bits(random) % 12) {
    case 0:
        chip->rate_hz = rates_hz[ent_random_bits(random) % 6];
        break;
    case 1:
        chip->decimation[direction] = coin && ent_random_bits(random) % 2 ? 8 : 1;
        break;
    case 2:
        chip->lo_hz[direction] =
            CAPTURE_CARRIER_HZ + ent_random_uniform(random, -1, 1) * (coin ? 4e5 : 4e6);
        break;
    case 3:
        chip->firs[direction] = (ent_fir){.count = coin ? 16 : 128, .factor = coin ? 1 : 4};
        for (size_t k = 0; k < chip->firs[direction].count; k++)
            chip->firs[direction].taps[k] = (float)ent_random_uniform(random, -0.1, 0.1);
        break;
    case 4:
        chip->bandwidth_hz[direction] = coin ? 200e3 : 18e6;
        break;
    case 5:
        chip->crystal_hz = ENT_CRYSTAL_HZ + (coin ? 4000 : 0);
        break;
    case 6:
        chip->loopback = coin && direction;
        break;
    case 7:
        chip->dds_scale[direction] = coin ? 0.3 : 0;
        chip->dds_hz[direction] = 50e3;
        break;
    default:
        open_or_close(chip, direction);
    }
}

static void set_usual(ent_ad9361_state *chip)
{
    for (int direction = 0; direction < 2; direction++) {
        const ent_tuning usual = ent_usual_tuning(direction, CAPTURE_RATE_HZ, CAPTURE_CARRIER_HZ);
        chip->rate_hz = usual.rate_hz;
        chip->decimation[direction] = 1;
        chip->lo_hz[direction] = usual.lo_hz;
        chip->gain_db[direction] = usual.gain_db;
        chip->bandwidth_hz[direction] = usual.bandwidth_hz;
        chip->firs[direction] = usual.fir;
        if (!chip->dma[direction].ring)
            open_or_close(chip, direction);
    }
    chip->is_fir_on = 1;
    chip->gain_mode = chip->loopback = 0;
    chip->crystal_hz = ENT_CRYSTAL_HZ;
}

static void drop_received(ent_served_channel *ch)
{
    for (size_t i = 0; i < RADIOS; i++)
        ch->radios[i].chip.dma[ENT_RX].fill = 0;
}

static void check_echoes(ent_served_channel *ch)
{
    for (size_t i = 0; i < RADIOS; i++)
        set_usual(&ch->radios[i].chip);
    for (int tick = 0; tick < 70; tick++) {
        if (tick <= 60)
            drop_received(ch);
        assert_int_equal(ent_served_channel_tick(ch), 0);
    }
    for (size_t i = 0; i < RADIOS; i++) {
        ent_dma *dma = &ch->radios[i].chip.dma[ENT_RX];
        ent_sample words[4096];
        float complex x[4096];
        assert_near((double)dma->fill, 10000, 2500);
        ent_dma_take(dma, words, 4096);
        ent_unpack_samples(words, 1, x, 4096);
        assert_near(level_db(x, 4096, 125e3) - ent_power_to_db(CAPTURE_LINK_POWER), 30, 1.5);
        assert_between(ent_power_to_db(residual_power(x, 4096, 125e3) / mean_power(x, 4096)),
                       -HUGE_VAL, -17); /* the office's interferer is at -20 dB */
    }
}

/* $SEEDS asks for more rounds. */
TEST(after_any_changes_the_usual_settings_give_a_clean_echo)
{
    static const ent_link_config links[] = {{0, 1, 1, (double)NAN, 0},
                                            {1, 0, 1, (double)NAN, 0},
                                            {2, 1, 1, (double)NAN, 30e-6},
                                            {1, 2, 1, (double)NAN, 30e-6}};
    const char *asked = getenv("SEEDS");
    const uint64_t seeds = asked ? strtoull(asked, NULL, 10) : 4;
    for (uint64_t seed = 1; seed <= seeds; seed++) {
        ent_channel_config config = {
            ent_impairments_of(seed % 4 == 1 ? ENT_PROFILE_OFFICE : ENT_PROFILE_PLUTO),
            seed,
            RADIOS,
            links,
            4,
            .carrier_hz = CAPTURE_CARRIER_HZ,
            .rate_hz = CAPTURE_RATE_HZ};
        config.channel.gain_mismatch_db = config.channel.linewidth_hz = 0;
        config.channel.latency_ms[0] = 0;
        config.channel.latency_ms[1] = seed % 2 ? 12 : 0;
        ent_random random = ent_random_stream(seed, "changes", 0);
        ent_served_channel *ch;
        assert_int_equal(ent_served_channel_create(&ch, &config, 0, 1), 0);
        check_echoes(ch);
        for (int tick = 0; tick < 400; tick++) {
            while (ent_random_bits(&random) % 3 == 0)
                change_one(&ch->radios[ent_random_bits(&random) % RADIOS].chip, &random);
            ent_served_channel_skip(ch, ent_random_bits(&random) % 200 == 0 ? 500 : 0);
            assert_int_equal(ent_served_channel_tick(ch), 0);
            drop_received(ch);
        }
        check_echoes(ch);
        for (size_t k = 0; k < 2 * RADIOS; k++)
            ent_dma_close(&ch->radios[k / 2].chip.dma[k % 2]);
        ent_served_channel_destroy(ch);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(after_any_changes_the_usual_settings_give_a_clean_echo),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
