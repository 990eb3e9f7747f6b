/*
 * A charge outlives its request, so it has a pool of its own. It is one more
 * question in the next batch. A worker that a reload ends waits for the answer,
 * as it does for every command.
 */

#include "gate/charges.h"

#include "conf/group_options.h"
#include "metrics/metrics.h"

#define POOL_SIZE 1024

typedef struct {
    ngx_pool_t *pool;
    ngx_uint_t group;
    scrubbe_counter_t counter;
    ngx_str_t user_id; /* these two are for the log */
    ngx_str_t key_id;
} charge_t;

static void take_charge(ngx_http_request_t *r,
                        const ngx_http_scrubbe_state_t *state, ngx_uint_t group,
                        const scrubbe_counter_t *counter);
static int64_t read_amount(ngx_http_request_t *r,
                           const ngx_http_scrubbe_group_t *group);
static bool send_charge(scrubbe_redis_t *redis, const charge_t *model);
static void on_answer(void *data, scrubbe_store_status_t status);
static void report_loss(const charge_t *charge);


void
ngx_http_scrubbe_take_charges(ngx_http_request_t *r,
                              const ngx_http_scrubbe_state_t *state)
{
    const ngx_http_scrubbe_quota_t *quotas = state->quotas.elts;
    ngx_http_scrubbe_group_set_t due = state->conf->groups.with_charge;

    /* A request that was kept from the upstream has used nothing there. */
    if (due == 0
        || (state->refusal != SCRUBBE_UNDECIDED && r->upstream_states == NULL))
    {
        return;
    }

    for (ngx_uint_t i = 0; i < state->quotas.nelts; i++) {
        if (quotas[i].group & state->counted & due) {
            due &= ~quotas[i].group;
            take_charge(r, state, ngx_http_scrubbe_first_group(quotas[i].group),
                        quotas[i].counter);
        }
    }

    for (const ngx_http_scrubbe_charge_t *charge = state->uncounted;
         charge != NULL; charge = charge->earlier)
    {
        if (due & ngx_http_scrubbe_group_bit(charge->group)) {
            due &= ~ngx_http_scrubbe_group_bit(charge->group);
            take_charge(r, state, charge->group, &charge->counter);
        }
    }
}


static void
take_charge(ngx_http_request_t *r, const ngx_http_scrubbe_state_t *state,
            ngx_uint_t group, const scrubbe_counter_t *counter)
{
    const ngx_http_scrubbe_caller_t *caller = state->caller;
    charge_t charge = { .group = group,
                        .counter = *counter,
                        .user_id = ngx_string(""),
                        .key_id = ngx_string("") };

    charge.counter.cost = read_amount(r, &state->conf->groups.list[group]);
    scrubbe_counter_allow_overdraft(&charge.counter);

    ngx_log_debug2(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                   "scrubbe charge \"%V\": %L", &counter->group,
                   charge.counter.cost);

    if (caller != NULL) {
        charge.user_id = caller->identity.user_id;
    }

    if (caller != NULL && caller->method == NGX_HTTP_SCRUBBE_BY_KEY) {
        charge.key_id = scrubbe_key_id_text(&caller->key);
    }

    if (charge.counter.cost > 0 && !send_charge(state->conf->redis, &charge)) {
        report_loss(&charge);
    }
}


/* The value stays out of the log, since a header could hold anything. */
static int64_t
read_amount(ngx_http_request_t *r, const ngx_http_scrubbe_group_t *group)
{
    ngx_str_t text = ngx_null_string;
    int64_t amount;

    (void) ngx_http_complex_value(r, group->charge_value, &text);
    amount = ngx_http_scrubbe_parse_amount(text);

    if (amount < 0 && text.len > 0) {
        ngx_log_t log = ngx_http_scrubbe_log(r);

        ngx_log_error(NGX_LOG_WARN, &log, 0,
                      "scrubbe: the charge \"%V\" of group \"%V\" is not a "
                      "whole number for this request, and counts as 0",
                      &group->charge_value->value, &group->name);
    }

    return ngx_max(amount, 0);
}


static bool
keep(ngx_pool_t *pool, ngx_str_t *text)
{
    text->data = ngx_pstrdup(pool, text);

    return text->data != NULL;
}


/* False for lack of memory. */
static bool
send_charge(scrubbe_redis_t *redis, const charge_t *model)
{
    ngx_pool_t *pool = ngx_create_pool(POOL_SIZE, ngx_cycle->log);
    scrubbe_store_t *store = NULL;
    charge_t *charge;

    if (pool == NULL) {
        return false;
    }

    charge = ngx_palloc(pool, sizeof(*charge));

    if (charge != NULL) {
        *charge = *model;
        charge->pool = pool;
        store = scrubbe_store_create(redis, pool, on_answer, charge);
    }

    if (store == NULL || !keep(pool, &charge->counter.name)
        || !keep(pool, &charge->user_id) || !keep(pool, &charge->key_id))
    {
        ngx_destroy_pool(pool);
        return false;
    }

    scrubbe_store_ask(store,
                      &(scrubbe_question_t){ .counters = &charge->counter,
                                             .counter_count = 1 });

    return true;
}


/* Without an answer it may have been taken, so it is not sent again. */
static void
on_answer(void *data, scrubbe_store_status_t status)
{
    const charge_t *charge = data;

    if (status != SCRUBBE_STORE_OK) {
        report_loss(charge);
    }

    ngx_destroy_pool(charge->pool);
}


static void
report_loss(const charge_t *charge)
{
    scrubbe_measure_lost_charge(charge->group);
    ngx_log_error(NGX_LOG_ERR, ngx_cycle->log, 0,
                  "scrubbe: a charge of %L in group \"%V\" may be lost, as "
                  "Redis did not confirm it; user \"%V\", API key \"%V\"",
                  charge->counter.cost, &charge->counter.group,
                  &charge->user_id, &charge->key_id);
}
