/*
 * How a rate limit group counts. An algorithm is this structure, and a function
 * in the scripts, which scripts/lib/algorithms.lua describes. Nothing else
 * knows what a counter holds in Redis.
 *
 * A counter's name does not say which algorithm wrote it. So a second algorithm
 * has to cope with the value that the first leaves when a reload changes it.
 */

#ifndef SCRUBBE_STORE_ALGORITHM_H
#define SCRUBBE_STORE_ALGORITHM_H

#include "text/text.h"

/* How many numbers the scripts take and return for each counter. */
#define SCRUBBE_COUNTER_ARGUMENTS 2
#define SCRUBBE_COUNTER_RESULTS   2

typedef struct scrubbe_limit_algorithm_s scrubbe_limit_algorithm_t;

/* What one subject has used of one group. Times are milliseconds. */
typedef struct {
    ngx_str_t name; /* from scrubbe_store_counter_name() */
    const scrubbe_limit_algorithm_t *algorithm;
    int64_t limit;
    int64_t window;
    int64_t former_window; /* before a reload shortened it, or 0 */
    bool peek;             /* refuses when used up, but does not count */

    /* The algorithm fills in the rest. */
    int64_t count;
    int64_t remaining;
    int64_t reset; /* the time until the quota is whole again */
    int64_t retry; /* if over: the time until a request can pass again */
    bool over;     /* it has refused this request */
} scrubbe_counter_t;

struct scrubbe_limit_algorithm_s {
    int64_t id; /* its place in the scripts' ALGORITHMS */

    void (*write_arguments)(const scrubbe_counter_t *counter,
                            int64_t arguments[SCRUBBE_COUNTER_ARGUMENTS]);

    /*
     * refused says that one of the counters that were sent together is over.
     * Results that are all 0 are those of an unused counter.
     */
    void (*read_results)(scrubbe_counter_t *counter,
                         const int64_t results[SCRUBBE_COUNTER_RESULTS],
                         bool refused);

    /* Takes the request out again. Returns the receipt for the script. */
    int64_t (*give_back)(scrubbe_counter_t *counter);
};

extern const scrubbe_limit_algorithm_t scrubbe_fixed_window;

#endif
