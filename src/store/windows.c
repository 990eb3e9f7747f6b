/*
 * A window admits the limit. It begins with its first request, or is a day or a
 * month of the calendar. The scripts' results are the count and the time left.
 */

#include "store/algorithm.h"

/* A calendar's time left is multiplied by this, and has its days added. */
#define DAYS_BASE 32


void
scrubbe_window_set_count(scrubbe_counter_t *counter, int64_t count)
{
    counter->count = count;
    counter->remaining = ngx_max(counter->limit - count, 0);
    counter->retry = scrubbe_counter_fits(counter, count) ? 0 : counter->reset;
}


static void
read_results(scrubbe_counter_t *counter,
             const int64_t results[SCRUBBE_COUNTER_RESULTS])
{
    bool is_running = results[0] != 0;
    int64_t left = results[1];

    if (counter->calendar != SCRUBBE_NO_CALENDAR && left != 0) {
        counter->window = left % DAYS_BASE * SCRUBBE_DAY_MS;
        left /= DAYS_BASE;
        is_running = true;
    }

    /* Redis keeps a key through the millisecond in which its time is up. */
    counter->reset =
        is_running ? ngx_min(left + 1, counter->window) : counter->window;
    scrubbe_window_set_count(counter, results[0]);
}


/* By the time that was left, the script can tell if a new window has begun. */
static int64_t
give_back(scrubbe_counter_t *counter)
{
    scrubbe_window_set_count(counter, counter->count - counter->cost);

    return counter->reset;
}


const scrubbe_limit_algorithm_t scrubbe_fixed_window = {
    .id = 1,
    .mark = "}:n:",
    .read_results = read_results,
    .give_back = give_back,
};

const scrubbe_limit_algorithm_t scrubbe_weighted_window = {
    .id = 2,
    .mark = "}:n:",
    .read_results = read_results,
    .give_back = give_back,
};
