/*
 * One check at a time renews a lease. Others that need it meanwhile are counted
 * in Redis as without leases, so that no request waits for another.
 */

#include "store/lease_orders.h"
#include "store/lease_returns.h"
#include "store/leases.h"
#include "store/script.h"

#include "work/pause.h"

#include <openssl/rand.h>

/* In requests. */
#define LEAST_WISH 8

/* The next check of a busy credential brings the units back for nothing. */
#define linger() ngx_min(scrubbe_leases->term / 4, SCRUBBE_LEASE_MARGIN / 3)

/* After a question that has brought no lease, or not yet. */
#define ASK_AGAIN 100

#define HEAD_NUMBERS 4
#define ITEM_NUMBERS 7

#define is_for_script(item) ((item)->returned_id != 0 || (item)->asked_id != 0)

/* The part of an order that is about one counter. */
typedef struct {
    bool has_slot;
    int64_t running_id; /* a lease that goes on beside this question */
    int64_t returned_id;
    int64_t used;
    int64_t asked_id;
    int64_t wish;
} item_t;

struct scrubbe_lease_order_s {
    const scrubbe_question_t *question;
    const scrubbe_handle_t *user;
    int64_t began;
    bool asks_for_verdict;
    ngx_uint_t items_for_script;
    item_t items[];
};

static bool is_worth_a_lease(scrubbe_lease_shard_t *shard,
                             scrubbe_lease_order_t *order);
static void plan_item(scrubbe_lease_shard_t *shard,
                      scrubbe_lease_order_t *order, ngx_uint_t index,
                      bool asks);
static void settle_verdict(scrubbe_lease_shard_t *shard,
                           const scrubbe_lease_order_t *order, int64_t lifetime,
                           ngx_str_t allowed_ips);
static bool settle_loan(scrubbe_lease_shard_t *shard,
                        const scrubbe_lease_order_t *order, ngx_uint_t index,
                        scrubbe_order_result_t result, int64_t granted);
static void discount_units_left(scrubbe_units_lease_t *units,
                                const item_t *item, scrubbe_counter_t *counter);


scrubbe_lease_order_t *
scrubbe_lease_order_create(ngx_pool_t *pool, const scrubbe_question_t *question)
{
    const scrubbe_handle_t *user = scrubbe_question_user(question);
    scrubbe_lease_order_t *order;
    scrubbe_lease_shard_t *shard;
    bool asks, has_slots = false;

    if (scrubbe_leases == NULL || user == NULL) {
        return NULL;
    }

    order = ngx_pcalloc(pool, sizeof(*order)
                                  + question->counter_count * sizeof(item_t));
    if (order == NULL) {
        return NULL;
    }

    order->question = question;
    order->user = user;
    order->began = scrubbe_steady_time();

    shard = scrubbe_lease_lock(scrubbe_leases, user);
    if (shard == NULL) {
        return NULL;
    }

    asks = is_worth_a_lease(shard, order);

    for (ngx_uint_t i = 0; i < question->counter_count; i++) {
        if (question->counters[i].is_leasable) {
            plan_item(shard, order, i, asks);
            has_slots |= order->items[i].has_slot;
        }
    }

    scrubbe_lease_unlock(shard);

    return has_slots || order->asks_for_verdict ? order : NULL;
}


static bool
is_worth_a_lease(scrubbe_lease_shard_t *shard, scrubbe_lease_order_t *order)
{
    const scrubbe_question_t *question = order->question;
    scrubbe_verdict_lease_t *verdict = NULL;
    int64_t now = order->began;

    if (ngx_exiting || !scrubbe_question_is_leasable(question)) {
        return false;
    }

    if (question->identity != NULL) {
        verdict = scrubbe_lease_of_credential(shard, question, now);

        /* A bad credential must not keep taking its user's turn to ask. */
        if (verdict == NULL || !scrubbe_lease_note_need(&verdict->lease, now)
            || now - verdict->asked <= ASK_AGAIN)
        {
            return false;
        }
    }

    /* Part of an answer spares Redis nothing. */
    for (ngx_uint_t i = 0; i < question->counter_count; i++) {
        scrubbe_units_lease_t *units =
            scrubbe_lease_of_counter(shard, &question->counters[i], now);

        if (units == NULL
            || !(scrubbe_lease_note_need(&units->lease, now) || verdict != NULL)
            || now < units->refused_until)
        {
            return false;
        }
    }

    if (verdict != NULL) {
        verdict->asked = now;
        order->asks_for_verdict = true;
    }

    return true;
}


/* Ids only have to differ within one counter's loans. Lua's have 53 bits. */
static int64_t
new_id(void)
{
    static uint64_t last;

    if (last == 0 && RAND_bytes((u_char *) &last, sizeof(last)) != 1) {
        return 0;
    }

    return (int64_t) (last++ % ((uint64_t) 1 << 52)) + 1;
}


static void
plan_item(scrubbe_lease_shard_t *shard, scrubbe_lease_order_t *order,
          ngx_uint_t index, bool asks)
{
    const scrubbe_counter_t *counter = &order->question->counters[index];
    scrubbe_units_lease_t *units = scrubbe_lease_of_counter(shard, counter, 0);
    item_t *item = &order->items[index];

    if (units == NULL || !(asks || scrubbe_lease_has_loan(units))) {
        return;
    }

    item->has_slot = true;

    if (counter->peek || units->asked_id != 0
        || (scrubbe_lease_is_running(&units->lease, order->began)
            && units->used + counter->cost <= units->granted))
    {
        item->running_id = units->asked_id == 0 ? units->id : 0;
        return;
    }

    units->lease.ends = 0;
    item->returned_id = units->id;
    item->used = units->used;
    item->asked_id = asks ? new_id() : 0;
    order->items_for_script += is_for_script(item);

    if (item->asked_id != 0) {
        item->wish =
            ngx_max(2 * units->used, LEAST_WISH * ngx_max(counter->cost, 1));
        units->asked_id = item->asked_id;
        units->is_returning = false;
        units->lease.began = order->began;

        /* In case this request or its worker is gone by the answer. */
        scrubbe_lease_set_due(
            shard, units,
            order->began + (units->id != 0 ? ASK_AGAIN : scrubbe_leases->term));
    }
}


size_t
scrubbe_lease_order_size(const scrubbe_lease_order_t *order)
{
    return order != NULL && (order->asks_for_verdict || order->items_for_script)
               ? (HEAD_NUMBERS + order->items_for_script * ITEM_NUMBERS)
                     * sizeof(double)
               : 0;
}


u_char *
scrubbe_lease_order_pack(const scrubbe_lease_order_t *order, ngx_uint_t place,
                         uint32_t counters, u_char *out)
{
    const scrubbe_question_t *question = order->question;
    int64_t place_in_entry = 0;

    out = scrubbe_pack_number(out, (int64_t) place);
    out = scrubbe_pack_number(out, scrubbe_lease_outlast(scrubbe_leases->term));
    out = scrubbe_pack_number(out, order->asks_for_verdict);
    out = scrubbe_pack_number(out, (int64_t) order->items_for_script);

    for (ngx_uint_t i = 0; i < question->counter_count; i++) {
        const scrubbe_counter_t *counter = &question->counters[i];
        const item_t *item = &order->items[i];

        place_in_entry += counters >> i & 1;

        if (is_for_script(item)) {
            out = scrubbe_pack_number(out, place_in_entry);
            out = scrubbe_pack_number(out, item->returned_id);
            out = scrubbe_pack_number(out, item->used);
            out = scrubbe_pack_number(out, item->asked_id);
            out = scrubbe_pack_number(out, item->wish);
            out = scrubbe_pack_number(out, ngx_max(counter->cost, 1));
            out = scrubbe_pack_number(out, counter->calendar);
        }
    }

    return out;
}


void
scrubbe_lease_order_settle(const scrubbe_lease_order_t *order,
                           scrubbe_order_result_t result, ngx_str_t grants)
{
    const scrubbe_question_t *question = order->question;
    scrubbe_lease_shard_t *shard =
        scrubbe_lease_lock(scrubbe_leases, order->user);
    bool is_settled = result == SCRUBBE_ORDER_COUNTED && grants.data != NULL;
    int64_t lifetime = is_settled ? scrubbe_cut_number(&grants) : 0;
    ngx_str_t allowed_ips = scrubbe_text_cut(&grants, '\t');
    int64_t unwanted[SCRUBBE_COUNTERS_MAX] = { 0 };

    /* What was granted then goes back when it is due. */
    if (shard == NULL) {
        return;
    }

    if (order->asks_for_verdict) {
        settle_verdict(shard, order, lifetime, allowed_ips);
    }

    for (ngx_uint_t i = 0; i < question->counter_count; i++) {
        const item_t *item = &order->items[i];

        if (is_for_script(item)) {
            int64_t granted = is_settled ? scrubbe_cut_number(&grants) : -1;

            if (!settle_loan(shard, order, i, result, granted) && granted > 0) {
                unwanted[i] = item->asked_id;
            }

        } else if (item->has_slot && result == SCRUBBE_ORDER_COUNTED) {
            discount_units_left(
                scrubbe_lease_of_counter(shard, &question->counters[i], 0),
                item, &question->counters[i]);
        }
    }

    scrubbe_lease_unlock(shard);

    for (ngx_uint_t i = 0; i < question->counter_count; i++) {
        if (unwanted[i] != 0) {
            scrubbe_lease_return_unused(&question->counters[i], unwanted[i]);
        }
    }
}


static void
settle_verdict(scrubbe_lease_shard_t *shard, const scrubbe_lease_order_t *order,
               int64_t lifetime, ngx_str_t allowed_ips)
{
    scrubbe_verdict_lease_t *verdict =
        scrubbe_lease_of_credential(shard, order->question, 0);

    /* After a refusal, `asked` keeps the next checks from asking at once. */
    if (verdict == NULL || lifetime <= 0 || verdict->lease.began > order->began
        || !scrubbe_lease_keep_identity(shard, verdict,
                                        order->question->identity, allowed_ips))
    {
        return;
    }

    verdict->asked = 0;
    verdict->lease.began = order->began;
    verdict->lease.ends =
        order->began + ngx_min(lifetime, scrubbe_leases->term);
}


static void
begin_lease(scrubbe_units_lease_t *units, const scrubbe_counter_t *counter,
            int64_t granted, int64_t now)
{
    /* Redis rounds the time that is left, and so do two readings here. */
    int64_t in_window = counter->reset - 2;

    units->granted = granted;
    units->used = 0;
    units->count = counter->count;
    units->debited = counter->count + granted;
    units->limit = counter->limit;
    units->window = counter->window;
    units->window_ends = now + counter->reset;
    units->lease.ends =
        units->lease.began + ngx_min(in_window, scrubbe_leases->term);
}


/*
 * `granted` is negative where Redis has not said that it carried out the order.
 * False if the slot has given up on this order.
 */
static bool
settle_loan(scrubbe_lease_shard_t *shard, const scrubbe_lease_order_t *order,
            ngx_uint_t index, scrubbe_order_result_t result, int64_t granted)
{
    const scrubbe_counter_t *counter = &order->question->counters[index];
    scrubbe_units_lease_t *units = scrubbe_lease_of_counter(shard, counter, 0);
    const item_t *item = &order->items[index];
    int64_t now = scrubbe_steady_time();

    if (units == NULL || units->asked_id != item->asked_id
        || (item->asked_id != 0 ? units->is_returning
                                : units->id != item->returned_id))
    {
        return false;
    }

    if (granted <= 0 && item->asked_id != 0
        && result != SCRUBBE_ORDER_BAD_CREDENTIAL)
    {
        units->refused_until = now + ASK_AGAIN;
    }

    if (granted < 0) {
        if (result == SCRUBBE_ORDER_OVER_LIMIT
            || result == SCRUBBE_ORDER_BAD_CREDENTIAL)
        {
            units->asked_id = 0;
        }

        units->is_returning = true;
        scrubbe_lease_set_due(shard, units,
                              scrubbe_lease_has_loan(units) ? now : 0);
        return true;
    }

    units->id = granted > 0 ? item->asked_id : 0;
    units->asked_id = 0;

    if (granted > 0) {
        begin_lease(units, counter, granted, now);
    }

    scrubbe_lease_set_due(shard, units,
                          granted > 0 ? units->lease.ends + linger() : 0);

    return true;
}


/* For a counter that Redis has counted beside a lease. */
static void
discount_units_left(scrubbe_units_lease_t *units, const item_t *item,
                    scrubbe_counter_t *counter)
{
    int64_t count;

    if (units == NULL || !scrubbe_lease_has_loan(units)) {
        return;
    }

    /* Nothing tells whether Redis saw this question or the renewal first. */
    if (!counter->peek) {
        units->count_is_stale =
            units->asked_id != 0 || units->id != item->running_id;
    }

    if (units->asked_id != 0 || units->is_returning
        || counter->count < units->debited
        || scrubbe_steady_time() >= units->window_ends)
    {
        return;
    }

    count = counter->count - (units->granted - units->used);
    scrubbe_window_set_count(counter, count);

    if (counter->peek) {
        return;
    }

    units->count = units->count_is_stale ? units->count : count;

    if (units->limit != counter->limit) {
        units->lease.ends = 0;
    }
}


void
scrubbe_lease_order_recall(const scrubbe_lease_order_t *order)
{
    const scrubbe_question_t *question = order->question;
    scrubbe_lease_shard_t *shard =
        scrubbe_lease_lock(scrubbe_leases, order->user);

    if (shard == NULL) {
        return;
    }

    for (ngx_uint_t i = 0; i < question->counter_count; i++) {
        scrubbe_units_lease_t *units =
            order->items[i].has_slot
                ? scrubbe_lease_of_counter(shard, &question->counters[i], 0)
                : NULL;

        if (units != NULL && units->id != 0 && !units->is_returning) {
            units->lease.ends = 0;
            scrubbe_lease_set_due(shard, units, order->began);
        }
    }

    scrubbe_lease_unlock(shard);
    scrubbe_lease_returns_hurry();
}
