/* An earlier calibration against the radios that are there now. */
#include "hil/run/testbed/testbed.h"

#include <string.h>

#define STALE_PPM 3.0
#define STALE_DB 3.0

/* ENT_NO_NODE if the earlier calibration does not have a node's radio. */
static size_t earlier_radio(const ent_testbed *t, const ent_calib_file *earlier, size_t node)
{
    for (size_t i = 0; i < earlier->nodes.count; i++)
        if (strcmp(earlier->serials[i], t->bench.radios[node].serial) == 0)
            return i;
    return ENT_NO_NODE;
}

bool ent_restore_clocks(ent_testbed *t, const ent_calib_file *earlier, ent_messages *m)
{
    for (size_t i = 0; i < t->bench.count; i++) {
        const size_t found = earlier_radio(t, earlier, i);
        if (found == ENT_NO_NODE) {
            ent_warn(m, "%s has no radio of serial %s, so the clocks are measured anew.",
                     earlier->file.path, t->bench.radios[i].serial);
            return false;
        }
        t->calibration.radios[i].clock_ppm = earlier->cal.radios[found].clock_ppm;
    }
    return true;
}

/* A link's gain, without the listener's RX gain. */
static double heard_db(const ent_calibration *cal, const ent_calib_link *link, int end)
{
    return ent_power_to_db(link->level[end]) - cal->radios[link->ends[end]].rx_gain_db;
}

static void warn_of_moved_links(const ent_testbed *t, const ent_calib_file *earlier,
                                ent_messages *m)
{
    const ent_calibration *cal = &t->calibration;
    double max_db = 0;
    for (size_t k = 0; k < cal->link_count && k < earlier->cal.link_count; k++) {
        const ent_calib_link *now = &cal->links[k];
        const ent_calib_link *then = &earlier->cal.links[k];
        const bool is_same = now->usable &&
                             earlier_radio(t, earlier, now->ends[0]) == then->ends[0] &&
                             earlier_radio(t, earlier, now->ends[1]) == then->ends[1];
        for (int end = 0; end < 2 && is_same; end++)
            max_db =
                fmax(max_db, fabs(heard_db(cal, now, end) - heard_db(&earlier->cal, then, end)));
    }
    if (max_db > STALE_DB && cal->carrier_hz == earlier->cal.carrier_hz)
        ent_warn(m,
                 "%s is stale: links have changed by up to %.0f dB since. This run has new ones.",
                 earlier->file.path, max_db);
}

void ent_warn_if_stale(const ent_testbed *t, const ent_calib_file *earlier, ent_messages *m)
{
    double min_ppm = HUGE_VAL;
    double max_ppm = -HUGE_VAL;
    for (size_t i = 0; i < t->bench.count; i++) {
        const double moved_ppm = t->calibration.radios[i].clock_ppm -
                                 earlier->cal.radios[earlier_radio(t, earlier, i)].clock_ppm;
        min_ppm = fmin(min_ppm, moved_ppm);
        max_ppm = fmax(max_ppm, moved_ppm);
    }
    if (max_ppm - min_ppm > STALE_PPM)
        ent_warn(m, "%s is stale: clocks have moved by %.1f ppm since. This run has new ones.",
                 earlier->file.path, max_ppm - min_ppm);
    warn_of_moved_links(t, earlier, m);
}
