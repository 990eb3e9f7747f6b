#include "work/pause.h"

#include <ngx_event.h>

typedef struct {
    ngx_event_t timer;
    int64_t end;
    void (*handler)(void *data);
    void *data;
} pause_t;


static void
on_timer(ngx_event_t *timer)
{
    pause_t *pause = timer->data;
    int64_t left = pause->end - scrubbe_steady_time();

    if (left > 0) {
        ngx_add_timer(timer, (ngx_msec_t) left);
    } else {
        pause->handler(pause->data);
    }
}


static void
cancel(void *data)
{
    pause_t *pause = data;

    if (pause->timer.timer_set) {
        ngx_del_timer(&pause->timer);
    }
}


bool
scrubbe_pause_until(ngx_pool_t *pool, int64_t end, void (*handler)(void *data),
                    void *data)
{
    ngx_pool_cleanup_t *cleanup = ngx_pool_cleanup_add(pool, sizeof(pause_t));
    int64_t left = end - scrubbe_steady_time();
    pause_t *pause;

    if (cleanup == NULL) {
        return false;
    }

    pause = cleanup->data;
    *pause = (pause_t){
        .timer = { .handler = on_timer, .data = pause, .log = ngx_cycle->log },
        .end = end,
        .handler = handler,
        .data = data,
    };
    cleanup->handler = cancel;
    ngx_add_timer(&pause->timer, (ngx_msec_t) ngx_max(left, 1));

    return true;
}
