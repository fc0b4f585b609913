#include "hil/run/recall.h"

#include <string.h>

#define STALE_PPM 3.0
#define STALE_DB 3.0
#define OLD_DAYS 1.0

/* ENT_NO_NODE if the saved calibration does not have a node's radio. */
static size_t saved_radio(const ent_rig *rig, const ent_saved *saved, size_t node)
{
    for (size_t i = 0; i < saved->nodes.count; i++)
        if (strcmp(saved->serials[i], rig->bench.radios[node].serial) == 0)
            return i;
    return ENT_NO_NODE;
}

bool ent_recall_clocks(ent_rig *rig, const ent_saved *saved, ent_messages *m)
{
    for (size_t i = 0; i < rig->bench.count; i++) {
        const size_t found = saved_radio(rig, saved, i);
        if (found == ENT_NO_NODE) {
            ent_warn(m, "%s has no radio of serial %s, so the clocks are measured anew.",
                     saved->file.path, rig->bench.radios[i].serial);
            return false;
        }
        rig->calibration.radios[i].clock_ppm = saved->cal.radios[found].clock_ppm;
    }
    return true;
}

/* A link's gain, without the listener's RX gain. */
static double heard_db(const ent_calibration *cal, const ent_calib_link *link, int end)
{
    return ent_power_to_db(link->level[end]) - cal->radios[link->ends[end]].rx_gain_db;
}

static void warn_of_moved_links(const ent_rig *rig, const ent_saved *saved, ent_messages *m)
{
    const ent_calibration *cal = &rig->calibration;
    double most_db = 0;
    for (size_t k = 0; k < cal->link_count && k < saved->cal.link_count; k++) {
        const ent_calib_link *now = &cal->links[k];
        const ent_calib_link *then = &saved->cal.links[k];
        const bool is_same = now->usable &&
                             saved_radio(rig, saved, now->ends[0]) == then->ends[0] &&
                             saved_radio(rig, saved, now->ends[1]) == then->ends[1];
        for (int end = 0; end < 2 && is_same; end++)
            most_db =
                fmax(most_db, fabs(heard_db(cal, now, end) - heard_db(&saved->cal, then, end)));
    }
    if (most_db > STALE_DB && cal->carrier_hz == saved->cal.carrier_hz)
        ent_warn(m,
                 "%s is stale: links have changed by up to %.0f dB since. This run has new ones.",
                 saved->file.path, most_db);
}

void ent_warn_if_stale(const ent_rig *rig, const ent_saved *saved, ent_messages *m)
{
    double least_ppm = HUGE_VAL;
    double most_ppm = -HUGE_VAL;
    for (size_t i = 0; i < rig->bench.count; i++) {
        const double moved_ppm = rig->calibration.radios[i].clock_ppm -
                                 saved->cal.radios[saved_radio(rig, saved, i)].clock_ppm;
        least_ppm = fmin(least_ppm, moved_ppm);
        most_ppm = fmax(most_ppm, moved_ppm);
    }
    if (most_ppm - least_ppm > STALE_PPM)
        ent_warn(m, "%s is stale: clocks have moved by %.1f ppm since. This run has new ones.",
                 saved->file.path, most_ppm - least_ppm);
    warn_of_moved_links(rig, saved, m);
}

void ent_warn_if_old(const ent_saved *saved, ent_messages *m)
{
    const double days = ((double)time(NULL) - saved->unix_time_s) / 86400;
    if (days > OLD_DAYS)
        ent_warn(m,
                 "%s is %.0f days old. If a radio or an antenna has moved since, run entrain "
                 "calibrate again.",
                 saved->file.path, ceil(days));
}
