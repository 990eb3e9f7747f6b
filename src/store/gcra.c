/*
 * GCRA, as a leaky bucket: a request adds its cost to a level that drains at
 * the limit's rate, and passes if the level then stays within the burst. The
 * results of scripts/lib/gcra.lua are the level, rounded up, and by how much
 * that was.
 */

#include "store/algorithm.h"

/* A hundred years. The script lets a counter expire then at the latest. */
#define WAIT_MAX 3.2e12


/* The surplus is in parts of a unit: as many as the window has microseconds. */
static int64_t
time_to_drain(const scrubbe_counter_t *counter, int64_t units)
{
    double parts = (double) units * (double) counter->window * 1000
                   - (double) counter->surplus;
    double wait = parts / (double) ngx_max(counter->limit, 1) / 1000;
    int64_t whole = (int64_t) ngx_min(wait, WAIT_MAX);

    return units > 0 ? whole + ((double) whole < wait) : 0;
}


static void
set_count(scrubbe_counter_t *counter, int64_t count)
{
    int64_t room = scrubbe_counter_capacity(counter) - count;

    counter->count = count;
    counter->remaining = ngx_max(room, 0);
    counter->reset = time_to_drain(counter, count);
    counter->retry = time_to_drain(counter, counter->cost - room);
}


static void
read_results(scrubbe_counter_t *counter,
             const int64_t results[SCRUBBE_COUNTER_RESULTS])
{
    counter->surplus = results[1];
    set_count(counter, results[0]);
}


static int64_t
give_back(scrubbe_counter_t *counter)
{
    set_count(counter, counter->count - counter->cost);

    return 0;
}


const scrubbe_limit_algorithm_t scrubbe_gcra = {
    .id = 3,
    .mark = "}:g:",
    .read_results = read_results,
    .give_back = give_back,
};
