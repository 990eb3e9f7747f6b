/*
 * Time that a promise rests on. nginx's own is as old as the turn of the event
 * loop, which in a frozen worker can be any age.
 */

#ifndef SCRUBBE_PAUSE_H
#define SCRUBBE_PAUSE_H

#include <ngx_config.h>
#include <ngx_core.h>

#include <stdbool.h>

/* In milliseconds, the same for all workers. Setting the date leaves it be. */
static inline int64_t
scrubbe_steady_time(void)
{
    struct timespec now;

#ifdef CLOCK_BOOTTIME
    /* It also runs while the machine is suspended. */
    (void) clock_gettime(CLOCK_BOOTTIME, &now);
#else
    (void) clock_gettime(CLOCK_MONOTONIC, &now);
#endif

    return (int64_t) now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* nginx's debug log takes every timer's data for a connection, and reads it. */
#define SCRUBBE_STATIC_TIMER(on_timer)                                         \
    {                                                                          \
        .handler = (on_timer), .data = &(ngx_connection_t)                     \
        {                                                                      \
            .fd = -1                                                           \
        }                                                                      \
    }

/*
 * Calls handler from the event loop, no sooner than at that steady time, unless
 * the pool is destroyed first. False for lack of memory.
 */
bool scrubbe_pause_until(ngx_pool_t *pool, int64_t end,
                         void (*handler)(void *data), void *data);

#endif
