#include "work/turns.h"

#define turn_at(q) (ngx_queue_data(q, scrubbe_turn_t, queue))


void
scrubbe_turns_init(scrubbe_turns_t *turns, ngx_uint_t max_running)
{
    *turns = (scrubbe_turns_t){ .max_running = max_running };
    ngx_queue_init(&turns->running);
    ngx_queue_init(&turns->waiting);
}


uint32_t
scrubbe_turn_owner(ngx_str_t name)
{
    return ngx_crc32_long(name.data, name.len) | 1;
}


static ngx_uint_t
count_owned(ngx_queue_t *queue, uint32_t owner)
{
    ngx_uint_t count = 0;

    for (ngx_queue_t *q = ngx_queue_head(queue);
         owner != SCRUBBE_NO_OWNER && q != ngx_queue_sentinel(queue);
         q = ngx_queue_next(q))
    {
        count += turn_at(q)->owner == owner;
    }

    return count;
}


/* An owner takes a place only while holding fewer than are free. */
bool
scrubbe_turns_have_room(scrubbe_turns_t *turns, uint32_t owner,
                        ngx_uint_t capacity)
{
    return turns->count < capacity
           && count_owned(&turns->running, owner)
                      + count_owned(&turns->waiting, owner)
                  < capacity - turns->count;
}


void
scrubbe_turns_join(scrubbe_turns_t *turns, scrubbe_turn_t *turn)
{
    turn->running = false;
    ngx_queue_insert_tail(&turns->waiting, &turn->queue);
    turns->count++;
}


scrubbe_turn_t *
scrubbe_turns_next(scrubbe_turns_t *turns)
{
    ngx_uint_t vacant = turns->max_running - turns->running_count;

    for (ngx_queue_t *q = ngx_queue_head(&turns->waiting);
         vacant > 0 && q != ngx_queue_sentinel(&turns->waiting);
         q = ngx_queue_next(q))
    {
        if (count_owned(&turns->running, turn_at(q)->owner) < vacant) {
            return turn_at(q);
        }
    }

    return NULL;
}


void
scrubbe_turns_start(scrubbe_turns_t *turns, scrubbe_turn_t *turn)
{
    ngx_queue_remove(&turn->queue);
    ngx_queue_insert_tail(&turns->running, &turn->queue);
    turn->running = true;
    turns->running_count++;
}


static void
send_to_back(scrubbe_turns_t *turns, uint32_t owner)
{
    ngx_queue_t *next = ngx_queue_head(&turns->waiting);

    for (ngx_uint_t left = turns->count - turns->running_count; left > 0;
         left--) {
        ngx_queue_t *q = next;

        next = ngx_queue_next(q);

        if (turn_at(q)->owner == owner) {
            ngx_queue_remove(q);
            ngx_queue_insert_tail(&turns->waiting, q);
        }
    }
}


void
scrubbe_turns_leave(scrubbe_turns_t *turns, scrubbe_turn_t *turn)
{
    ngx_queue_remove(&turn->queue);
    turns->count--;
    turns->running_count -= turn->running;

    if (turn->running && turn->owner != SCRUBBE_NO_OWNER) {
        send_to_back(turns, turn->owner);
    }
}
