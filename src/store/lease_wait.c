#include "store/lease_wait.h"
#include "store/lease_times.h"

#include "metrics/metrics.h"
#include "work/pause.h"

/* Between two tries. The first is for this gateway's own units. */
#define FIRST_PAUSE 5
#define PAUSE_MAX   100

/* An answer that takes this long shows that Redis has held others up too. */
#define STALL (SCRUBBE_LEASE_MARGIN / 3)

/*
 * The script lends nothing more of a counter that has made a request wait. So
 * this bound only matters if Redis is slow, or its clock stands still.
 */
#define WAIT_MAX (SCRUBBE_LEASE_TERM_MAX + 2 * SCRUBBE_LEASE_MARGIN)


bool
scrubbe_lease_wait(scrubbe_lease_wait_t *wait, scrubbe_store_t *store,
                   const scrubbe_lease_order_t *order,
                   void (*ask_again)(void *store))
{
    bool has_stalled = ngx_current_msec - wait->asked_at >= STALL;
    int64_t now, pause;

    /* Units that are overdue are lost, unless they were only held up. */
    if (wait->units_due < 0 || (wait->units_due == 0 && !has_stalled)) {
        return false;
    }

    if (order != NULL) {
        scrubbe_lease_order_recall(order);
    }

    now = scrubbe_steady_time();

    if (wait->pause == 0) {
        wait->since = now;
        wait->pause = FIRST_PAUSE;

    } else {
        wait->pause = ngx_min(3 * wait->pause, PAUSE_MAX);
    }

    pause =
        wait->units_due > 0 ? ngx_min(wait->pause, wait->units_due) : PAUSE_MAX;

    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, store->pool->log, 0,
                   "scrubbe store waits for leased units, due in %L ms",
                   wait->units_due);

    return now - wait->since <= WAIT_MAX
           && scrubbe_pause_until(store->pool, now + pause, ask_again, store);
}


void
scrubbe_lease_wait_end(const scrubbe_lease_wait_t *wait)
{
    if (wait->pause > 0) {
        scrubbe_measure_lease_wait(SCRUBBE_WAIT_OF_REQUEST,
                                   scrubbe_steady_time() - wait->since);
    }
}
