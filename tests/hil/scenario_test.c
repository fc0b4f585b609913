/* Scenario keys, units, overrides and errors. */
#include "hil/scenario/keys.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#define MINIMAL "sensors: {truth: 0}\nnetwork: {nodes: 2}\n"

TEST(quantities_take_units)
{
    loaded l = load_text(MINIMAL "duration: 1.5 min\n"
                                 "radio: {carrier: 2.4GHz, sample_rate: 600 kS/s}\n"
                                 "channel: {latency_ms: [500 us, 4], path_delay_ns: 0.2 us}\n",
                         NULL);
    const ent_scenario *s = &l.e.scenario;
    assert_near(s->duration_s, 90, 0);
    assert_near(s->radio.carrier_hz, 2.4e9, 0);
    assert_near(s->radio.rate_hz, 600e3, 0);
    assert_near(s->channel.latency_ms[0], 0.5, 0);
    assert_near(s->channel.latency_ms[1], 4, 0);
    assert_near(s->channel.path_delay_ns[1], 200, 0);
    unload(&l);
}

TEST(channel_keys_change_the_profile_in_any_order)
{
    loaded l = load_text(MINIMAL "channel: {snr_db: 3, profile: ideal}\n", NULL);
    assert_near(l.e.scenario.channel.snr_db, 3, 0);
    assert_near(l.e.scenario.channel.clock_ppm, 0, 0);
    unload(&l);
}

TEST(overrides_replace_in_order)
{
    loaded l = load_file("scenarios/room.yaml",
                         "seed=3|seed=18446744073709551615|radio.carrier=null|"
                         "network.edges=links.csv|network.directed=false|coupling={gain: 2}");
    const ent_scenario *s = &l.e.scenario;
    assert_int_equal(l.status, 0);
    assert_true(s->seed == UINT64_MAX);
    assert_near(s->radio.carrier_hz, 915e6, 0);
    assert_near(s->coupling.gain, 2, 0);
    assert_null(s->network.positions);
    assert_string_equal(s->network.edges, "scenarios/links.csv");
    assert_int_equal(l.m.warning_count, 0);
    unload(&l);
}

TEST(a_written_scenario_reads_back_the_same)
{
    put_file("r.csv", "\"a: #b\",t\nx,1\n");
    loaded first =
        load_text("sensors: {readings: r.csv, columns: {node: 'a: #b', value: 2}}",
                  "channel.profile=ideal|coupling.scale=1e-5|coupling.offset=0.30000000000000004");
    char *yaml = ent_scenario_yaml(&first.e.scenario);
    loaded second = load_text(yaml, NULL);
    assert_int_equal(second.status, 0);
    assert_string_equal(second.e.scenario.sensors.columns[0], "a: #b");
    assert_near(second.e.scenario.coupling.offset.at[0], 0.1 + 0.2, 0);
    char *again = ent_scenario_yaml(&second.e.scenario);
    assert_string_equal(again, yaml);
    assert_contains(yaml, "scale: 1.0e-05");
    free(yaml);
    free(again);
    unload(&first);
    unload(&second);
}

TEST(a_written_channel_has_the_same_levels_and_no_new_warnings)
{
    static const struct {
        const char *overrides, *absent;
    } cases[] = {
        {"channel.profile=office|radio.tx_gain_db=-20", "stop:"},
        {"channel.profile=office|radio.sample_rate=250e3|channel.interferer.packet_ms=0", "stop:"},
        {"channel.profile=office|channel.interferer.level_db=-.inf", "sweep_hz"},
        {"channel.profile=office|channel.bursts.level_db=-.inf", "length_ms"},
        {"channel.profile=office|channel.reflector={level_db: -.inf, echo_db: -.inf}", "speed_m_s"},
        {"channel.profile=ideal", "reflector"},
        {"channel.interferer={level_db: 3, start: 1, stop: 2}", "bursts"},
    };
    put_file("r.csv", "a,1\nb,2\n");
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded first = load_text("sensors: {readings: r.csv}", cases[k].overrides);
        char *yaml = ent_scenario_yaml(&first.e.scenario);
        loaded second = load_text(yaml, NULL);
        assert_int_equal(first.status + second.status, 0);
        assert_int_equal(first.m.warning_count + second.m.warning_count, 0);
        assert_null(strstr(yaml, cases[k].absent));
        const ent_scenario *both[] = {&first.e.scenario, &second.e.scenario};
        assert_memory_equal(&both[0]->channel.reflector, &both[1]->channel.reflector,
                            sizeof(ent_reflector));
        assert_memory_equal(&both[0]->channel.interferer, &both[1]->channel.interferer,
                            sizeof(ent_interferer));
        assert_memory_equal(&both[0]->channel.bursts, &both[1]->channel.bursts, sizeof(ent_bursts));
        assert_near(both[1]->radio.tx_gain_db, both[0]->radio.tx_gain_db, 0);
        free(yaml);
        unload(&first);
        unload(&second);
    }
}

TEST(an_impairments_key_with_no_effect_gets_a_warning)
{
    static const char *const cases[][2] = {
        {"channel.interferer.start=1", "start has no effect without its level_db"},
        {"channel.interferer={level_db: 0, packet_ms: 5}", "without its packets_per_s"},
        {"channel.interferer={level_db: 0, period: 1}", "without its sweep_hz"},
        {"channel.bursts.per_s=9", "per_s has no effect without its level_db"},
        {"channel.bursts={level_db: 0, per_s: 0}", "without a per_s above 0"},
        {"channel.reflector.speed_m_s=2", "without its level_db or echo_db"},
        {"channel.spur_dbc=-.inf|channel.spur_hz=1e3", "without channel.spur_dbc"},
    };
    put_file("r.csv", "a,1\nb,2\n");
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_text("sensors: {readings: r.csv}", cases[k][0]);
        assert_int_equal(l.m.warning_count, 1);
        assert_contains(l.m.warnings[0], cases[k][1]);
        unload(&l);
    }
}

TEST(a_channel_that_changes_is_not_the_papers)
{
    static const char *const changes[] = {"radio.tx_gain_db=-10",
                                          "channel.reflector.echo_db=-30",
                                          "channel.filters=true",
                                          "channel.tx_slips_per_s=1",
                                          "channel.rx_slips_per_s=1",
                                          "channel.trace=t.csv",
                                          "network.positions=p.csv|network.range=9",
                                          "events=[{time: 1, node: a, rx: off}]"};
    put_file("r.csv", "a,1\nb,2\n");
    put_file("t.csv", "0,a,b,-3\n");
    put_file("p.csv", "t,node,x,y\n0,a,0,0\n0,b,1,0\n1,b,2,0\n");
    for (size_t k = 0; k < ENT_COUNT(changes); k++) {
        loaded l = load_text("{sensors: {readings: r.csv}, channel: {profile: ideal}}", changes[k]);
        assert_int_equal(l.status, 0);
        assert_int_equal(ent_plan_config_of(&l.e).is_coherent, k == 0);
        unload(&l);
    }
}

TEST(a_run_folder_of_version_1_opens)
{
    const char *yaml = "version: 1\n"
                       "backend: sim\n"
                       "seed: 1\n"
                       "duration: 2.752512\n"
                       "network:\n"
                       "  positions: \"inputs/network.txt\"\n"
                       "  range: 5\n"
                       "sensors:\n"
                       "  readings: \"inputs/readings.txt\"\n"
                       "  repeats: all\n"
                       "  statistic: ml\n"
                       "coupling:\n"
                       "  function: sin\n"
                       "  gain: 5.3\n"
                       "  scale: 4\n"
                       "  offset: 21\n"
                       "  links: given\n"
                       "  reference: echo\n"
                       "  start: aligned\n"
                       "radio:\n"
                       "  waveform: envelope\n"
                       "  carrier: 2400000000\n"
                       "  sample_rate: 1000000\n"
                       "  calibrate: true\n"
                       "channel:\n"
                       "  profile: pluto\n"
                       "  snr_db: 20\n"
                       "  clock_ppm: 25\n"
                       "  drift_ppm: 0.01\n"
                       "  warmup_ppm: 1\n"
                       "  linewidth_hz: 1\n"
                       "  phase_floor_dbc: -100\n"
                       "  latency_ms: [3, 12]\n"
                       "  gain_mismatch_db: 1.5\n"
                       "  echo_db: 30\n"
                       "  path_delay_ns: [10, 30]\n"
                       "  selectivity_db: 1\n"
                       "  slips_per_s: 0\n";
    assert_int_equal(ent_make_folders("inputs"), 0);
    put_file("inputs/readings.txt", "node,value,sigma\na,10,1\nb,15,0.5\n");
    put_file("inputs/network.txt", "node,x,y\na,0,0\nb,3,4\n");
    loaded l = load_text(yaml, NULL);
    assert_int_equal(l.status, 0);
    assert_int_equal(l.m.warning_count, 0);
    assert_near(ent_ml_estimate(&l.e.problem.sensors).at[0], 14, 1e-12);
    assert_near(l.e.scenario.radio.carrier_hz, 2.4e9, 0);
    assert_near(l.e.problem.graph.edges[0].distance_m, 5, 0);
    unload(&l);
}

TEST(the_manual_has_every_key)
{
    char *pages[] = {get_file("scenarios/../docs/scenarios.md"),
                     get_file("scenarios/../docs/simulator.md")};
    for (const ent_key *key = ent_keys; key < ent_keys + ent_key_count; key++) {
        const char *end =
            key->type == ENT_KEY_COLUMN ? strrchr(key->name, '.') : strchr(key->name, '\0');
        char *name = ent_format("`%.*s`", (int)(end - key->name), key->name);
        if (!strstr(pages[0], name) && !strstr(pages[1], name))
            fail_msg("%s is not in the manual", name);
        free(name);
    }
    for (size_t k = 0; k < ENT_COUNT(pages); k++)
        free(pages[k]);
}

TEST(the_backend_words_are_those_of_the_backends)
{
    const char *words = ent_find_key("backend")->words;
    for (int k = 0; k < (int)ENT_COUNT(ent_backends); k++)
        assert_int_equal(ent_word_index(words, ent_backends[k].name), k);
    assert_string_equal(strrchr(words, ' ') + 1, ent_backends[ENT_COUNT(ent_backends) - 1].name);
}

TEST(keys_without_effect_are_warned_of)
{
    loaded l =
        load_text(MINIMAL "network.degree: 2\nseed:\ncoupling: {noise: 0.1, delay_ms: 0}\n", NULL);
    assert_int_equal(l.status, 0);
    assert_non_null(warning_with(&l.m, "s.yaml:3:1: network.degree has no effect"));
    assert_non_null(warning_with(&l.m, "s.yaml:4:1: seed has no value"));
    assert_non_null(warning_with(&l.m, "s.yaml:5:12: coupling.noise has no effect"));
    assert_int_equal(l.m.warning_count, 3);
    unload(&l);
}

TEST(bad_scenarios_get_line_cause_and_remedy)
{
    static const char *const cases[][3] = {
        {MINIMAL "coupling:\n  gian: 3\n",
         "s.yaml:4:3: unknown key 'coupling.gian'. Did you mean 'coupling.gain'?"},
        {MINIMAL "chanel: {snr_db: 3}\n", "Did you mean 'channel'?"},
        {MINIMAL "snr_db: 3\n", "Did you mean 'channel.snr_db'?"},
        {MINIMAL "channel: {snr: 3}\n", "Did you mean 'channel.snr_db'?"},
        {MINIMAL "colour: red\n", "docs/scenarios.md lists the keys. Here there are: version, "
                                  "backend, seed, duration, network, sensors,"},
        {MINIMAL "radio: {lo: 1}\n", "Here there are: access, waveform, duplex, carrier,"},
        {MINIMAL "radio: {samplerate: 1}\n", "Did you mean 'radio.sample_rate'?"},
        {MINIMAL "radio: {rate: 1}\n", "Did you mean 'radio.sample_rate'?"},
        {MINIMAL "Seed: 1\n", "Did you mean 'seed'?"},
        {MINIMAL "topolgy: ring\n", "Did you mean 'network.topology'?"},
        {MINIMAL "channel: {linewidth: 3}\n", "Did you mean 'channel.linewidth_hz'?"},
        {MINIMAL "seed: 1\nseed: 2\n", "s.yaml:4:1: seed is already set at s.yaml:3:1"},
        {MINIMAL "seed: -1\n", "s.yaml:3:1: seed cannot be '-1'"},
        {MINIMAL "radio: {carrier: 915}\n", "from 70 to 6000 MHz"},
        {MINIMAL "radio: {carrier: 3 ms}\n", "cannot be '3 ms'"},
        {MINIMAL "radio: {calibrate: maybe}\n", "false, true"},
        {MINIMAL "radio: 5\n", "radio holds keys"},
        {MINIMAL "duration: .inf\n", "or auto"},
        {MINIMAL "coupling: {gain: 1,5}\n", "unknown key"},
        {MINIMAL "coupling: {gain: {a: 1}}\n", "takes a plain value"},
        {MINIMAL "coupling: {gain: [1, 2]}\n", "one value"},
        {MINIMAL "channel: {latency_ms: [5, 3]}\n", "[least, most]"},
        {MINIMAL "backend: usrp\n", "It takes: sim, pluto, model"},
        {MINIMAL "sensors.sigma: 0\n",
         "s.yaml:3:1: sensors.sigma cannot be '0'. Give a number above zero"},
        {MINIMAL "sensors.readings: r.csv\n", "cannot be used with"},
        {MINIMAL "channel.interferer: {level_db: 0, start: 2, stop: 1}\n", "Give a later stop"},
        {MINIMAL "channel.dc_transient_dbfs: [-.inf, -20]\n", "two finite ones"},
        {MINIMAL "version: 2\nnovelty: 1\n", "Upgrade entrain"},
        {MINIMAL "radio:\n\tcarrier: 1\n", "s.yaml:4:1: not valid YAML"},
        {MINIMAL "seed: \1\n", "s.yaml:3:7: not valid YAML"},
        {MINIMAL "---\nseed: 2\n", "second document"},
        {MINIMAL "seed: [[[[[[[[[[[[[[[[[[[[1]]]]]]]]]]]]]]]]]]]]\n", "nested too deeply"},
        {"&loop {sensors: *loop}\n", "unknown key 'sensors.sensors'"},
        {"sensors:\n  readings: gone.csv\n", "s.yaml:2:3: cannot read gone.csv"},
        {"sensors: {truth: 1}\n", "needs network.nodes"},
        {"", "no sensors"},
        {MINIMAL, "expected key=value", "seed"},
        {MINIMAL, "command line: unknown key 'sead'", "sead=1"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_text(cases[k][0], cases[k][2]);
        assert_contains(l.m.error, cases[k][1]);
        assert_int_equal(l.status, -1);
        unload(&l);
    }
}

TEST(a_scenario_from_windows_opens)
{
    const char *text = "# K\xfc"
                       "che\r\nsensors:\r\n  readings: data\\r.csv\r\n";
    assert_int_equal(ent_make_folders("data"), 0);
    put_file("data/r.csv", "a,1\nb,4\n");
    char wide[120] = "\xff\xfe";
    for (size_t i = 0; text[i]; i++)
        wide[2 + 2 * i] = text[i];
    assert_int_equal(ent_write_file("wide.yaml", wide, 2 + 2 * strlen(text)), 0);
    loaded forms[] = {load_text(text, NULL), load_file("wide.yaml", NULL)};
    for (size_t k = 0; k < ENT_COUNT(forms); k++) {
        assert_int_equal(forms[k].status, 0);
        assert_near(ent_ml_estimate(&forms[k].e.problem.sensors).at[0], 2.5, 1e-12);
        unload(&forms[k]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quantities_take_units),
        cmocka_unit_test(channel_keys_change_the_profile_in_any_order),
        cmocka_unit_test(overrides_replace_in_order),
        cmocka_unit_test(a_written_scenario_reads_back_the_same),
        cmocka_unit_test(a_written_channel_has_the_same_levels_and_no_new_warnings),
        cmocka_unit_test(an_impairments_key_with_no_effect_gets_a_warning),
        cmocka_unit_test(a_channel_that_changes_is_not_the_papers),
        cmocka_unit_test(a_run_folder_of_version_1_opens),
        cmocka_unit_test(the_manual_has_every_key),
        cmocka_unit_test(the_backend_words_are_those_of_the_backends),
        cmocka_unit_test(keys_without_effect_are_warned_of),
        cmocka_unit_test(bad_scenarios_get_line_cause_and_remedy),
        cmocka_unit_test(a_scenario_from_windows_opens),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
