/* What a run may use that a lone node could not have. Summaries list these by name, and the names
 * stay as they are. docs/method.md says what each one knows. */
#ifndef ENT_HIL_PLAN_CENTRAL_AIDS_H
#define ENT_HIL_PLAN_CENTRAL_AIDS_H

/* In the order of ENT_CENTRAL_AID_WORDS. A set of them has the bit 1 << aid for each. */
typedef enum {
    ENT_AID_PLAN_FROM_READINGS,
    ENT_AID_DECLARED_FROM_READINGS,
    ENT_AID_STATISTIC_FROM_READINGS,
    ENT_AID_PLAN_FROM_GRAPH,
    ENT_AID_SLOT_PLAN,
    ENT_AID_BENCH_CALIBRATION,
    ENT_AID_BALANCE_CALIBRATION,
    ENT_AID_ALIGNED_START,
    ENT_AID_LOCK_DETECTOR,
    ENT_AID_COUNT
} ent_central_aid;

#define ENT_CENTRAL_AID_WORDS                                                                      \
    "plan_from_readings, declared_from_readings, statistic_from_readings, plan_from_graph, "       \
    "slot_plan, bench_calibration, balance_calibration, aligned_start, lock_detector"

#endif
