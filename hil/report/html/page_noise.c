/* The page of a noise measurement: a bench's, or a series from another instrument. */
#include "hil/noise/noise_stats.h"
#include "hil/report/html/outcome.h"

static const ent_verdict verdicts[] = {
    {"Not locked", "bad",
     "{?status=not-locked}The closed loop did not lock, so no error is predicted", "{about}"},
    {"Interrupted", "doubtful", "{?status=interrupted}The measurement was interrupted", "{about}"},
    {"Failed", "bad", "{?status=failed}The measurement failed", "{about}"},
    {"Incomplete", "doubtful", "{!status}This measurement left no verdict", "{about}"},
    {"Measured", "good",
     "The radios add an error of {typical.error_sigma:.2r} σ to a {typical.average_s:.3r} s "
     "average",
     "{about}"},
    {"Measured", "good", "{?is_bench}The coupling noise was measured", "{about}"},
    {"Measured", "good", "The Allan deviation is least at {least.tau_s:.4r} s: {least.oadev:.3r}",
     "{about}"},
    {"Measured", "good", "The series has no Allan deviation at these averaging times", ""},
};

static const char about[] =
    "[Node {noisiest.name} is the noisiest, and {noisiest.shares.largest*100:.0f}% of its variance "
    "is {noisiest.shares.main_cause} noise. ][{?typical}σ is the ML estimate's own standard "
    "deviation.][{?least}That is of the {allan:#averaging time} from {allan.0.tau_s:.4r} s to "
    "{longest_tau_s:.4r} s. Deviations are {deviations_are}.]";

/* A bench has the first five, and a series the rest. */
static const ent_item facts[] = {
    {"noisiest node, rms", .value = "{noisiest.rms:.3r} rad/s"},
    {"a typical link's phase noise", .value = "{link.noise_rad*1e3:.3r} mrad"},
    {"bias", .value = "{typical.bias_sigma:.2r} σ"},
    {"recorded", .value = "{recorded_s:.3r} s"},
    {"slips", .value = "{?slips}{slips}"},
    {"frequencies", .value = "{count:#}"},
    {"series of", .value = "{kind}"},
    {"gaps", .value = "{gaps:#}"},
    {"rate", .value = "{!is_bench}{rate_hz:.6r} Hz"},
    {"mean", .value = "{mean:.12r}"},
    {"standard deviation", .value = "{rms:.4r}"},
    {0},
};

static double distance_from_a_second(const json_t *prediction)
{
    return fabs(log(ent_real_at(prediction, "average_s")));
}

/* Picks the prediction for about a second, and the row with the least Allan deviation. */
static void annotate(json_t *noise, bool is_bench)
{
    ent_annotate_noise(noise);
    json_t *row;
    for (size_t k = 0; (row = json_array_get(json_object_get(noise, "prediction"), k)); k++)
        if (!(distance_from_a_second(row) >=
              distance_from_a_second(json_object_get(noise, "typical"))))
            json_object_set(noise, "typical", row);
    for (size_t k = 0; (row = json_array_get(json_object_get(noise, "allan"), k)); k++)
        if (ent_real_at(row, "oadev") >= 0 &&
            !(ent_real_at(row, "oadev") >= ent_real_at(noise, "least.oadev")))
            json_object_set(noise, "least", row);
    ent_put_flag(noise, "is_bench", is_bench);
    ent_put_real(noise, "longest_tau_s", ent_span_at(json_object_get(noise, "allan"), "tau_s").max);
    ent_put_real(noise, "recorded_s",
                 ent_real_at(noise, "noisiest.count") / ent_real_at(noise, "rate_hz"));
    /* Phases are in seconds, so their frequencies are fractional. */
    ent_put_text(noise, "deviations_are",
                 ent_holds(noise, "kind=phase") ? "of the fractional frequency"
                                                : "in the series' own units");
    ent_put_text(noise, "about", ent_filled(about, noise, "").text);
}

static void describe_bench(ent_page *p, const json_t *noise)
{
    const size_t count = ent_count_at(noise, "nodes");
    ent_page_backend(p, noise);
    ent_draw_noise(p, noise, "rad/s");
    json_t *calibration = ent_source_json(p, "calibration.json", ENT_CALIBRATION_FORMAT, NULL);
    ent_source_scenario(p, ENT_BY_NOISE, count);
    ent_draw_network(p, NULL, calibration);
    ent_draw_spectrum(p);
    ent_draw_calibration(p, calibration);
    json_t *rows = ent_noise_rows(noise, ENT_MAX_PAGE_ROWS);
    ent_page_add_table(
        p, rows,
        (ent_page_table){"Nodes", ent_noise_columns, "the noisiest", "noise.json", .total = count});
    json_decref(rows);
    json_decref(calibration);
}

void ent_describe_noise(ent_page *p)
{
    ent_source_expect(p, "noise.json", "there is no verdict, and the figures are from noise/");
    json_t *noise = ent_source_json(p, "noise.json", ENT_NOISE_FORMAT, NULL);
    if (ent_count_at(noise, "nodes") == 0 && !json_object_get(noise, "histogram"))
        ent_recover_noise(p, noise);
    const bool is_bench = json_object_get(noise, "nodes") ||
                          (p->scenario.settings && !json_object_get(noise, "kind"));
    annotate(noise, is_bench);
    ent_page_verdict(p, verdicts, noise);
    ent_page_facts(&p->facts, facts, noise);
    if (is_bench) {
        describe_bench(p, noise);
    } else {
        ent_draw_noise(p, noise, ent_holds(noise, "kind=phase") ? "s/s" : "series units");
    }
    const ent_phrase title =
        ent_filled("Allan deviation[ of node {noisiest.name}, in rad/s]", noise, "");
    ent_page_add_table(
        p, ent_json_at(noise, is_bench ? "noisiest.allan" : "allan"),
        (ent_page_table){title.text, ent_allan_columns, "the first", .file = "noise/allan.csv"});
    json_decref(noise);
}
