/* The asymmetry of each link: its gain one way over its gain the other way. The air is alike both
 * ways, so that is the difference of the balances of its two radios. */
#ifndef ENT_CALIB_BENCH_ASYMMETRY_H
#define ENT_CALIB_BENCH_ASYMMETRY_H

#include "calib/bench/calibration.h"

/* cal needs its carrier, its links and room for its radios, which all have one TX gain. Each link
 * gets the balance of ends[1] less that of ends[0], or ENT_UNMEASURED and is then not usable. The
 * LOs are left at the carrier. Returns as ent_calibrate. */
int ent_measure_asymmetries(ent_calibration *cal, ent_stream *stream, ent_measured *asymmetries_db);

#endif
