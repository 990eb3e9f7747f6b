/*
 * How a rate limit group counts. An algorithm is this structure, and a function
 * in the scripts, which scripts/lib/algorithms.lua describes. Nothing else
 * knows what a counter holds in Redis.
 */

#ifndef SCRUBBE_STORE_ALGORITHM_H
#define SCRUBBE_STORE_ALGORITHM_H

#include "store/subject.h"

#define SCRUBBE_GROUP_NAME_MAX 64

/* How many values the scripts take and return for each counter. */
#define SCRUBBE_COUNTER_ARGUMENTS 2
#define SCRUBBE_COUNTER_RESULTS   2

/* Lua prints larger numbers with an exponent. */
#define SCRUBBE_LIMIT_MAX 1000000000000

#define SCRUBBE_DAY_MS ((int64_t) 24 * 60 * 60 * 1000)

typedef struct scrubbe_limit_algorithm_s scrubbe_limit_algorithm_t;

typedef enum {
    SCRUBBE_NO_CALENDAR,
    SCRUBBE_CALENDAR_DAY,
    SCRUBBE_CALENDAR_MONTH
} scrubbe_calendar_t;

/* Whose "limits" can replace a counter's limit. */
typedef enum {
    SCRUBBE_NO_OVERRIDE,
    SCRUBBE_USERS_OVERRIDE,
    SCRUBBE_KEYS_OVERRIDE /* the key's, or else its owner's */
} scrubbe_override_t;

/* What one subject has used of one group. Times are milliseconds. */
typedef struct {
    ngx_str_t group;
    scrubbe_subject_t subject;
    ngx_str_t name; /* in Redis; see counters.h for these two */
    const scrubbe_limit_algorithm_t *algorithm;
    int64_t limit;
    int64_t burst; /* the most at once, where that is not the limit; or 0 */
    int64_t cost;
    int64_t window;        /* of a calendar's month, once Redis has told it */
    int64_t former_window; /* before a reload shortened it, or 0 */
    scrubbe_calendar_t calendar;
    scrubbe_override_t takes_override;
    bool is_overridden;
    bool is_leasable; /* by its group, and by its subject once it has one */
    bool peek; /* refuses when the cost does not fit, but does not count */

    /* The algorithm fills in the rest. */
    bool over; /* it has refused this request */
    int64_t count;
    int64_t remaining;
    int64_t reset;   /* the time until the quota is whole again */
    int64_t retry;   /* the time until the cost fits; 0 if it does now */
    int64_t surplus; /* in GCRA, how much count has been rounded up */
} scrubbe_counter_t;

/* The most that can be taken at once. */
#define scrubbe_counter_capacity(counter)                                      \
    ((counter)->burst > 0 && (counter)->limit > 0 ? (counter)->burst           \
                                                  : (counter)->limit)

/* Whether its cost fits beside that count. Nothing fits a limit of 0. */
#define scrubbe_counter_fits(counter, count)                                   \
    ((counter)->limit > 0                                                      \
     && (count) + (counter)->cost <= scrubbe_counter_capacity(counter))

struct scrubbe_limit_algorithm_s {
    int64_t id; /* its place in the scripts' ALGORITHMS */

    /* In a counter's name, so that a reload never mixes two kinds of value. */
    const char *mark;

    /* Results that are all 0 are those of an unused counter. */
    void (*read_results)(scrubbe_counter_t *counter,
                         const int64_t results[SCRUBBE_COUNTER_RESULTS]);

    /* Takes the request out again. Returns the receipt for the script. */
    int64_t (*give_back)(scrubbe_counter_t *counter);
};

/* These two share their counters. The first is for a cost of 1, no calendar. */
extern const scrubbe_limit_algorithm_t scrubbe_fixed_window;
extern const scrubbe_limit_algorithm_t scrubbe_weighted_window;

/* For a counter of those two that has its reset. */
void scrubbe_window_set_count(scrubbe_counter_t *counter, int64_t count);

extern const scrubbe_limit_algorithm_t scrubbe_gcra;

#endif
