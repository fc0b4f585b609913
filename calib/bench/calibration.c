#include "calib/bench/stages.h"

/* Link AGC cannot follow a beat that has more phase noise than this in a frame. */
#define MAX_PHASE_NOISE_RAD 0.3

int ent_calibrate(ent_calibration *cal, ent_stream *stream)
{
    int status = ent_calibrate_levels(cal, stream);
    if (status == 0)
        status = ent_calibrate_clocks(cal, stream);
    if (status == 0)
        status = ent_sound_links(cal, stream);
    if (status < 0)
        return status;
    for (ent_calib_link *link = cal->links; link < cal->links + cal->link_count; link++)
        link->usable &= link->phase_noise_rad[0] < MAX_PHASE_NOISE_RAD &&
                        link->phase_noise_rad[1] < MAX_PHASE_NOISE_RAD;
    status = ent_grow_tree(cal, ent_stream_radios(stream)->count);
    if (status == 0)
        cal->stage = ENT_CALIB_DONE;
    return status;
}
