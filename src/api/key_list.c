/*
 * The keys are read and written as JSON a part at a time, and few lists at
 * once, so that neither Redis nor the worker is kept from other requests.
 */

#include "api/key_list.h"
#include "api/answer.h"
#include "api/chunks.h"
#include "api/records.h"
#include "api/steps.h"

#include "work/turns.h"

/* For each worker. */
#define LISTS_AT_ONCE 8

typedef struct {
    scrubbe_key_t key; /* to sort by; its texts are gone */
    ngx_str_t json;
} record_t;

typedef struct {
    scrubbe_turn_t turn;
    bool has_turn; /* running or waiting */
    bool late;     /* it waited, or took several parts */

    ngx_http_scrubbe_call_t *call;
    ngx_http_scrubbe_chunks_t *chunks;
    scrubbe_key_list_t list;
    ngx_array_t records;
} listing_t;

static void take_turn(listing_t *listing);
static void start_waiting_lists(ngx_event_t *ev);
static void read_part(void *data);
static void on_part(void *data, scrubbe_store_status_t status);
static void take_part(void *data);
static bool add_records(listing_t *listing);
static void answer(ngx_http_scrubbe_call_t *call);
static void fail(listing_t *listing, ngx_http_scrubbe_outcome_t outcome);
static void end_turn(void *data);

static scrubbe_turns_t turns;
static ngx_event_t turn_ended = { .handler = start_waiting_lists };


void
ngx_http_scrubbe_list_keys(ngx_http_scrubbe_call_t *call,
                           const scrubbe_handle_t *owner)
{
    ngx_pool_t *pool = call->request->pool;
    ngx_http_scrubbe_chunks_t *chunks = ngx_http_scrubbe_chunks_create(call);
    ngx_pool_cleanup_t *cleanup = ngx_pool_cleanup_add(pool, sizeof(listing_t));
    listing_t *listing;

    if (chunks == NULL || cleanup == NULL) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    listing = call->flow = cleanup->data;
    *listing =
        (listing_t){ .call = call, .chunks = chunks, .list.owner = *owner };
    cleanup->handler = end_turn;

    if (ngx_array_init(&listing->records, pool, 8, sizeof(record_t)) == NGX_OK)
    {
        take_turn(listing);
    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
    }
}


static void
take_turn(listing_t *listing)
{
    if (turns.max_running == 0) {
        scrubbe_turns_init(&turns, LISTS_AT_ONCE);
    }

    listing->has_turn = true;
    listing->turn.owner =
        scrubbe_turn_owner(scrubbe_handle_text(&listing->list.owner));
    scrubbe_turns_join(&turns, &listing->turn);
    listing->late = scrubbe_turns_next(&turns) != &listing->turn;

    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, listing->call->request->connection->log,
                   0, "scrubbe api key list waits:%d", listing->late);

    if (!listing->late) {
        scrubbe_turns_start(&turns, &listing->turn);
        read_part(listing);
    }
}


static void
start_waiting_lists(ngx_event_t *ev)
{
    scrubbe_turn_t *turn;

    (void) ev;

    while ((turn = scrubbe_turns_next(&turns)) != NULL) {
        listing_t *listing = ngx_queue_data(turn, listing_t, turn);

        scrubbe_turns_start(&turns, turn);
        ngx_http_scrubbe_resume(listing->call->request, read_part, listing);
    }
}


static void
read_part(void *data)
{
    listing_t *listing = data;
    scrubbe_store_t *store =
        ngx_http_scrubbe_next_chunk(listing->chunks)
            ? ngx_http_scrubbe_chunk_store(listing->chunks, on_part, listing)
            : NULL;

    if (store != NULL) {
        scrubbe_store_list_keys(store, &listing->list);
    } else {
        fail(listing, SCRUBBE_INTERNAL_ERROR);
    }
}


static void
on_part(void *data, scrubbe_store_status_t status)
{
    listing_t *listing = data;

    listing->call->status = status;
    ngx_http_scrubbe_resume(listing->call->request, take_part, listing);
}


static void
take_part(void *data)
{
    listing_t *listing = data;
    ngx_http_scrubbe_call_t *call = listing->call;

    if (call->status != SCRUBBE_STORE_OK) {
        fail(listing, ngx_http_scrubbe_record_outcome(call->status));

    } else if (!add_records(listing)) {
        fail(listing, SCRUBBE_INTERNAL_ERROR);

    } else if (listing->list.cursor.len > 0) {
        listing->late = true;
        read_part(listing);

    } else {
        end_turn(listing);

        if (listing->late) {
            ngx_http_scrubbe_recheck(call, answer);
        } else {
            answer(call);
        }
    }
}


static bool
add_records(listing_t *listing)
{
    const scrubbe_key_t *keys = listing->list.keys.elts;

    for (ngx_uint_t i = 0; i < listing->list.keys.nelts; i++) {
        record_t *record = ngx_array_push(&listing->records);

        if (record == NULL
            || !ngx_http_scrubbe_json_dump(listing->records.pool,
                                           ngx_http_scrubbe_key_json(&keys[i]),
                                           &record->json))
        {
            return false;
        }

        record->key = keys[i];
    }

    return true;
}


static void
answer(ngx_http_scrubbe_call_t *call)
{
    const listing_t *listing = call->flow;
    record_t *records = listing->records.elts;
    size_t count = listing->records.nelts;
    ngx_str_t *items = ngx_palloc(call->request->pool, count * sizeof(*items));

    if (items == NULL) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    ngx_qsort(records, count, sizeof(*records), scrubbe_key_newest_first);

    for (size_t i = 0; i < count; i++) {
        items[i] = records[i].json;
    }

    ngx_http_scrubbe_succeed_with_items(call, "API keys", json_array(), items,
                                        count);
}


static void
fail(listing_t *listing, ngx_http_scrubbe_outcome_t outcome)
{
    end_turn(listing);
    ngx_http_scrubbe_fail(listing->call, outcome);
}


static void
end_turn(void *data)
{
    listing_t *listing = data;

    if (listing->has_turn) {
        listing->has_turn = false;
        scrubbe_turns_leave(&turns, &listing->turn);
        turn_ended.log = ngx_cycle->log;
        ngx_post_event(&turn_ended, &ngx_posted_events);
    }
}
