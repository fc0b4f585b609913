/* Readings files as people save them. */
#include "tests/support/check.h"
#include "tests/support/scratch.h"

static loaded load_readings(const char *text, const char *overrides)
{
    put_file("r.csv", text);
    return load_text("sensors: {readings: r.csv}", overrides);
}

static void assert_the_default_pair(loaded l)
{
    if (l.status < 0)
        fail_msg("%s", l.m.error);
    const ent_sensor *sensors = l.e.problem.sensors.items;
    assert_int_equal(l.e.problem.sensors.count, 2);
    assert_string_equal(sensors[0].id, "1");
    assert_string_equal(sensors[1].id, "2");
    assert_near(sensors[0].value[0], 20.5, 0);
    assert_near(sensors[1].value[0], -3.25, 0);
    assert_near(sensors[0].precision[0], 4, 0);
    assert_near(sensors[1].precision[0], 0.25, 0);
    unload(&l);
}

TEST(every_spelling_gives_the_same_readings)
{
    static const char *const files[] = {
        "node,value,sigma\n1,20.5,0.5\n2,-3.25,2\n",
        "1,20.5,0.5\n2,-3.25,2",
        "\xef\xbb\xbfNode,Value,Sigma\r\n1,20.5,0.5\r\n2,-3.25,2\r\n,,\r\n",
        "node,value,sigma\r1,20.5,0.5\r\r2,-3.25,2\r",
        "node;value;sigma\n1;20,5;0,5\n2;-3,25;2\n",
        "sep=|\nnode|value|sigma\n1|20.5|0.5\n2|-3.25|2\n",
        "node\tvalue\tsigma\n1\t20.5\t0.5\n2\t-3.25\t2\n",
        "node\t\tvalue\tsigma\n1\t20.5\t\t\t0.5\n2\t-3.25\t2\n",
        "  1   20.5  0.5\n  2  -3.25  2\n",
        "1 20,5 0,5\n2 -3,25 2\n",
        "1,\t20.5,\t0.5\n2, -3.25 , 2\n",
        "\"node\",\"value\",\"sigma\"\n\"1\",\"20,5\",\"0,5\"\n\"2\",\"-3,25\",\"2\"\n",
        "# logged at noon\n# std value id\n0.5 20.5 1\n# a gap\n2 -3.25 2\n",
        "Lab run\n\nSensor ID,Reading (degC),std [K],note\n1,20.5,0.5,\"a,\nb\"\n2,-3.25,2,\n",
        "mote,temperature,sigma\n1,+2.05E1,.5\n2,\xe2\x88\x92\x33.25,2.\n",
        ",node,value,sigma\n0,1,20.5,0.5\n1,2,-3.25,2\n",
        "node,value,sigma,gain\n1,41,1,2\n2,3.25,2,-1\n",
        "node,value,sigma\n1,20.5,0.5\n3,NaN,1\n2,-3.25,2\n2,,2\nTotal,17.25,2.5\n",
        "node,value,sigma\n1,20.5,0.5\n2,-3.25,2\n\nMean,8.6\nSD,16.8\nN,2\n",
        "node,value,sigma\n1,20.5,0.5\n2,-3.25,2\nMin,-3.25\nMax,20.5\n",
        "node,value,sigma\n1,20.5,0.5\n2,-3.25,2\nGrand Total:,17.25\nStd. dev. (K),16.8\n",
        "| node | value | sigma |\n|---|---:|---|\n| 1 | 20.5 | 0.5 |\n| 2 | -3.25 | 2 |\n",
        "```csv\nnode,value,sigma\n1,20.5,0.5\n2,-3.25,2\n```\n\x1a",
        "node value sigma\n---- ----- -----\n1 20.5 0.5 # by the door\n2 -3.25 2\n",
        "% from MATLAB\n// or C\n1,20.5,0.5 # checked\n2,\xe2\x80\x93\x33.25,2\n",
        "{\"site\": \"lab\", \"n\": 2}\nnode,value,sigma\n1,20.5,0.5\n2,-3.25,2\n",
        "\"Lab\" readings\nnode,value,sigma,dish\n1,20.5,0.5,5\" wide\n2,-3.25,2,\n",
        "Readings\n1,20.5,0.5\n2,-3.25,2\n",
        "Readings\nwho,temp,sigma\n1,20.5,0.5\n2,-3.25,2\n",
        "node,value,sigma\n-,[K],K\n1,20.5,0.5\n2,-3.25,2\n",
        "node,value,sigma\n1,20.5,0.5\n\xef\xbb\xbfnode,value,sigma\n2,-3.25,2\n",
        "MAC address;Val;StdErr\n1;2,05D+01;0,5\n4;#DIV/0!;1\n2;-3,25;2\n",
    };
    for (size_t k = 0; k < ENT_COUNT(files); k++)
        assert_the_default_pair(load_readings(files[k], NULL));
}

TEST(utf_16_is_read_either_way_round)
{
    const char *text = "1,20.5,0.5\r\n2,-3.25,2\r\n";
    for (size_t form = 0; form < 4; form++) {
        const size_t is_big = form % 2;
        const size_t mark = form & 2;
        char bytes[80] = {0};
        memcpy(bytes, is_big ? "\xfe\xff" : "\xff\xfe", mark);
        for (size_t i = 0; text[i]; i++)
            bytes[mark + 2 * i + is_big] = text[i];
        assert_int_equal(ent_write_file("r.csv", bytes, mark + 2 * strlen(text)), 0);
        assert_the_default_pair(load_text("sensors: {readings: r.csv}", NULL));
    }
}

TEST(a_legacy_code_page_is_read_with_a_warning)
{
    loaded l = load_readings("K\xfc"
                             "che,1\n",
                             NULL);
    assert_non_null(warning_with(&l.m, "Windows-1252"));
    assert_int_equal(ent_sensors_find(&l.e.problem.sensors, "K\xc3\xbc"
                                                            "che"),
                     0);
    unload(&l);
}

TEST(columns_are_picked_by_number_or_name)
{
    assert_the_default_pair(
        load_readings("2004-02-28 00:59 1 20.5 0.5 7\n2004-02-28 01:03 2 -3.25 2\n",
                      "sensors.columns={node: 3, value: 4, sigma: 5}"));
    assert_the_default_pair(load_readings("value,who,t,sigma\n9,1,20.5,0.5\n9,2,-3.25,2\n",
                                          "sensors.columns={node: who, value: T}"));
    assert_the_default_pair(load_readings("when,who,t,sigma\n9,1,20.5,0.5\n9,2,-3.25,2\n",
                                          "sensors.columns={node: 2, value: 3}"));
}

TEST(repeats_are_combined_as_asked)
{
    static const struct {
        const char *overrides;
        double value, precision;
    } cases[] = {{"sensors.sigma=0.5", 3, 12},
                 {"sensors.sigma=0.5|sensors.repeats=mean", 3, 4},
                 {"sensors.repeats=last", 6, 1}};
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_readings("a,1\nb,0\na,2\na,6\n", cases[k].overrides);
        assert_int_equal(l.e.problem.sensors.count, 2);
        assert_near(l.e.problem.sensors.items[0].value[0], cases[k].value, 1e-12);
        assert_near(l.e.problem.sensors.items[0].precision[0], cases[k].precision, 1e-12);
        unload(&l);
    }
}

TEST(thousands_follow_the_files_other_numbers)
{
    static const struct {
        const char *file;
        double value;
    } cases[] = {{"a;101,325\nb;2\n", 101.325},
                 {"a\t101,325\nb\t2.5\n", 101325},
                 {"a\t101,325\nb\t2,5\n", 101.325},
                 {"a;1.013,25\nb;2\n", 1013.25},
                 {"a;1\xe2\x80\xaf"
                  "013,25\nb;2\n",
                  1013.25},
                 {"a;1'013.25\nb;2\n", 1013.25},
                 {"a,101.325\nb,2\n", 101.325}};
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_readings(cases[k].file, NULL);
        assert_int_equal(l.status, 0);
        assert_near(l.e.problem.sensors.items[0].value[0], cases[k].value, 0);
        unload(&l);
    }
}

TEST(what_is_skipped_or_assumed_is_warned_of)
{
    static const char *const cases[][2] = {
        {"a,1\nb,NA\nc,2\n", "r.csv:2: no value"},
        {"a,1\nb,NA\nc,2\n", "no value in any row: 'b'"},
        {"a,1,2\nb,2,\n", "r.csv:2: no sigma"},
        {"node,value,sgima\na,1,2\n", "not used: 'sgima'"},
        {"node,temp\na,1\n", "'temp' is taken as 'value'"},
        {"20.1,0.5\n21.2,0.4\n", "'20.1' is taken as a node's id"},
        {"a,1\nb,-9999\n", "r.csv:2: -9999 is taken as a reading"},
        {"Lab\nnode,value\na,1\n", "r.csv:2: the header is here"},
        {"a,1\n#2,3\n", "r.csv:2: skipped as a comment"},
        {"a,1\nb,2\nMean,1.5\n", "r.csv:3: 'Mean' is skipped"},
        {"m,1\nn,2\nTotal,3\n", "r.csv:3: 'Total' is skipped"},
        {"Ann,1\nMax,2\n", "r.csv:2: 'Max' is taken as a node"},
        {"a,1\nMean,1\nCV,0\n", "r.csv:2: 'Mean' is taken as a node"},
        {"1700000000,41,20.1\n1700000001,42,20.5\n", "r.csv:1: with no header, column 2"},
        {"12:00:01,41,20.1\n12:00:02,42,20.5\n", "r.csv:1: with no header, column 2"},
        {"Room 1 20.5\nHall 1 21\n", "r.csv:1: with no header, column 2"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_readings(cases[k][0], NULL);
        assert_int_equal(l.status, 0);
        assert_contains(warning_with(&l.m, cases[k][1]), "r.csv");
        assert_null(warning_with(&l.m, "'n' is"));
        unload(&l);
    }
}

TEST(bad_files_get_line_and_cause)
{
    static const char *const cases[][3] = {
        {"node,value,sigma\na,1,1\nb,2,0\n", "r.csv:3: the sigma of node 'b' is 0"},
        {"a,1,-1\n", "r.csv:1: the sigma of node 'a' is -1"},
        {"a,1,1,0\n", "r.csv:1: the gain of node 'a' is 0"},
        {"a,1,1e-300\n", "Choose units"},
        {"a,2o.5\nb,1\n", "r.csv:1: the value '2o.5'"},
        {"a,1\nb,inf\n", "r.csv:2: the value 'inf'"},
        {"a,1\nb,1e999\n", "r.csv:2: the value '1e999'"},
        {"a,1\nb,0x10\n", "r.csv:2: the value '0x10'"},
        {"a,1\n,2\n", "r.csv:2: the node cell"},
        {"node,value\na,20,5\n", "r.csv:2: 3 cells"},
        {"a,1\n\"b,2\nc,3\n", "r.csv:2: a quote"},
        {"\"a\"b,1\nb,2\nc,3\n", "r.csv:1: a quote"},
        {"node,value\na,1\n\"b\"c,2\nc,3\n", "r.csv:3: a quote"},
        {"node,value,sigma\n,V,mV\na,1,2\n", "r.csv:1: the sigma is in 'mV'"},
        {"a\x81,1\n", "tables.encoding"},
        {"a\t101,325\n", "could be 101325 or 101.325. Set tables.decimal"},
        {"a;1.234\nb;2,5\n", "could be 1.234 or 1234"},
        {"Sensor 1,20\nSensor 2,21\n", "Add a header line"},
        {"1 2 3 4 5\n", "sensors.columns"},
        {"node,t,rh\na,1,2\n", "no column is named 'value'; the header has 't', 'rh'"},
        {"node,value,value\na,1,2\n", "two columns are named 'value'"},
        {"node,value,a1,a2\na,1,2,3\n", "r.csv:2: node 'a' has a rank-deficient"},
        {"node,value (V),sigma (mV)\na,1,2\n", "r.csv:1: the sigma is in 'mV'"},
        {"node,value,sigma [%]\na,1,2\n", "r.csv:1: the sigma is in '%'"},
        {"node,value,gain (dB)\na,1,2\n", "the gain is in 'dB', and has to be linear"},
        {"20.5\n21.5\n", "no row has a column 2"},
        {"node,value\n", "no rows of data"},
        {"", "no rows of data"},
        {"PK\3\4", "workbook"},
        {"a,1\n", "no row has a column 7", "sensors.columns.value=7"},
        {"a,1\n", "named 'temp'", "sensors.columns.value=temp"},
        {"1,1\n", "cannot be both", "sensors.columns.value=1"},
        {"a,1\n", "network.nodes is 3", "network.nodes=3"},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_readings(cases[k][0], cases[k][2]);
        assert_contains(l.m.error, cases[k][1]);
        assert_int_equal(l.status, -1);
        unload(&l);
    }
}

TEST(a_key_resolves_each_ambiguity)
{
    static const struct {
        const char *file, *key, *id;
        double value;
    } cases[] = {
        {"a\t101,325\n", "tables.decimal=comma", "a", 101.325},
        {"a\t101,325\n", "tables.decimal=point", "a", 101325},
        {"a;1.234\nb;2,5\n", "tables.decimal=comma", "a", 1234},
        {"a,20.5\n", "tables.decimal=comma", "a", 20.5},
        {"Sensor 1,20\n", "tables.decimal=point", "Sensor 1", 20},
        {"Sensor 1,20\n", "tables.decimal=comma", "Sensor", 1.2},
        {"\xe4\xee\xec,3\n", "tables.encoding=windows-1251", "\xd0\xb4\xd0\xbe\xd0\xbc", 3},
        {"\xc3\xbc,3\n", "tables.encoding=windows-1251", "\xc3\xbc", 3},
        {"b,-9999.0\na,7\n", "tables.missing=-9999", "a", 7},
    };
    for (size_t k = 0; k < ENT_COUNT(cases); k++) {
        loaded l = load_readings(cases[k].file, cases[k].key);
        assert_int_equal(l.status, 0);
        assert_string_equal(l.e.problem.sensors.items[0].id, cases[k].id);
        assert_near(l.e.problem.sensors.items[0].value[0], cases[k].value, 0);
        char *yaml = ent_scenario_yaml(&l.e.scenario);
        loaded again = load_text(yaml, NULL);
        assert_near(again.e.problem.sensors.items[0].value[0], cases[k].value, 0);
        free(yaml);
        unload(&again);
        unload(&l);
    }
}

TEST(a_long_preamble_does_not_outvote_the_data)
{
    FILE *out = fopen("r.csv", "w");
    assert_non_null(out);
    for (int k = 0; k < 100; k++)
        (void)fprintf(out, "Setting %d is on\n", k);
    (void)fputs("node;value\n", out);
    for (int k = 0; k < 1000; k++)
        (void)fprintf(out, "n%d;%d,5\n", k % 2, k);
    assert_int_equal(fclose(out), 0);
    loaded l = load_text("sensors: {readings: r.csv}", NULL);
    assert_int_equal(l.e.problem.sensors.count, 2);
    assert_near(ent_ml_estimate(&l.e.problem.sensors).at[0], 500, 1e-9);
    unload(&l);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_gives_the_same_readings),
        cmocka_unit_test(utf_16_is_read_either_way_round),
        cmocka_unit_test(a_legacy_code_page_is_read_with_a_warning),
        cmocka_unit_test(columns_are_picked_by_number_or_name),
        cmocka_unit_test(repeats_are_combined_as_asked),
        cmocka_unit_test(thousands_follow_the_files_other_numbers),
        cmocka_unit_test(what_is_skipped_or_assumed_is_warned_of),
        cmocka_unit_test(bad_files_get_line_and_cause),
        cmocka_unit_test(a_key_resolves_each_ambiguity),
        cmocka_unit_test(a_long_preamble_does_not_outvote_the_data),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
