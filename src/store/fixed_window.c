/*
 * A window begins with its first request, and admits the limit. The results of
 * scripts/lib/fixed_window.lua are the count and the time left.
 */

#include "store/algorithm.h"


static void
write_arguments(const scrubbe_counter_t *counter,
                int64_t arguments[SCRUBBE_COUNTER_ARGUMENTS])
{
    arguments[0] = counter->limit;
    arguments[1] = counter->window;
}


static void
set_count(scrubbe_counter_t *counter, int64_t count)
{
    counter->count = count;
    counter->remaining = ngx_max(counter->limit - count, 0);
}


static void
read_results(scrubbe_counter_t *counter,
             const int64_t results[SCRUBBE_COUNTER_RESULTS], bool refused)
{
    set_count(counter, results[0]);
    counter->reset = counter->count != 0 ? results[1] : counter->window;
    counter->retry = counter->reset;
    counter->over = refused && counter->remaining == 0;
}


/* By the time that was left, the script can tell if a new window has begun. */
static int64_t
give_back(scrubbe_counter_t *counter)
{
    set_count(counter, counter->count - 1);

    return counter->reset;
}


const scrubbe_limit_algorithm_t scrubbe_fixed_window = {
    .id = 1,
    .write_arguments = write_arguments,
    .read_results = read_results,
    .give_back = give_back,
};
