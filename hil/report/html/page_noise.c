/* The page of a noise measurement: a bench's, or a series from another instrument. */
#include "hil/noise/noise_stats.h"
#include "hil/report/html/outcome.h"

/* prediction.2 is the one for an average of a second. */
static const char lead[] =
    "[Node {noisiest.name} is the noisiest, and {noisiest.shares.largest*100:.0f}% of its variance "
    "is {noisiest.shares.main_cause} noise. ][{?prediction}σ is the ML estimate's own standard "
    "deviation.][{?least}That is of the {allan:#averaging time} from {allan.0.tau_s:.4r} s to "
    "{longest_tau_s:.4r} s. ][{?least}{?kind=phase}Deviations are of the fractional frequency.]"
    "[{?least}{!kind=phase}Deviations are in the series' own units.]";

static const ent_verdict verdicts[] = {
    {"Not locked", "bad",
     "{?status=not-locked}The closed loop did not lock, so no error is predicted", lead},
    {"Interrupted", "doubtful", "{?status=interrupted}The measurement was interrupted", lead},
    {"Failed", "bad", "{?status=failed}The measurement failed", lead},
    {"Incomplete", "doubtful", "{!status}This measurement left no verdict", lead},
    {"Measured", "good",
     "The radios add an error of {prediction.2.error_sigma:.2r} σ to a 1 s average", lead},
    {"Measured", "good", "{?is_bench}The coupling noise was measured", lead},
    {"Measured", "good", "The Allan deviation is least at {least.tau_s:.4r} s: {least.oadev:.3r}",
     lead},
    {"Measured", "good", "The series has no Allan deviation at these averaging times", ""},
};

/* A bench has the first five, and a series the rest. */
static const ent_fact facts[] = {
    {"noisiest node, rms", "{noisiest.rms:.3r} rad/s"},
    {"a typical link's phase noise", "{link.noise_rad*1e3:.3r} mrad"},
    {"bias", "{prediction.2.bias_sigma:.2r} σ"},
    {"recorded", "{recorded_s:.3r} s"},
    {"slips", "{?slips}{slips}"},
    {"frequencies", "{count:#}"},
    {"series of", "{kind}"},
    {"gaps", "{gaps:#}"},
    {"rate", "{!is_bench}{rate_hz:.6r} Hz"},
    {"mean", "{mean:.12r}"},
    {"standard deviation", "{rms:.4r}"},
    {0},
};

/* Adds to the document what the verdicts and the facts above need. */
static void annotate(json_t *noise, bool is_bench)
{
    ent_annotate_noise(noise);
    json_object_set(noise, "least", ent_extreme_row(json_object_get(noise, "allan"), "oadev", -1));
    ent_put_flag(noise, "is_bench", is_bench);
    ent_put_real(noise, "longest_tau_s", ent_span_at(json_object_get(noise, "allan"), "tau_s").max);
    ent_put_real(noise, "recorded_s",
                 ent_real_at(noise, "noisiest.count") / ent_real_at(noise, "rate_hz"));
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
    ent_page_selection(p, "Nodes", ent_noise_columns, rows, count, "the noisiest");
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
    if (is_bench)
        describe_bench(p, noise);
    else /* phases are in seconds, so their frequencies are fractional */
        ent_draw_noise(p, noise, ent_holds(noise, "kind=phase") ? "s/s" : "series units");
    const ent_phrase title =
        ent_filled("Allan deviation[ of node {noisiest.name}, in rad/s]", noise, "");
    ent_page_table(p, title.text, ent_allan_columns,
                   ent_json_at(noise, is_bench ? "noisiest.allan" : "allan"));
    json_decref(noise);
}
