#include "store/counters.h"
#include "store/names.h"
#include "store/script.h"

#include "text/members.h"

/* Lua counts exactly up to twice this. */
#define OVERDRAFT_MAX ((int64_t) 1 << 52)

static scrubbe_script_source_t reset_script = SCRUBBE_SCRIPT(COUNTER_RESET);
static scrubbe_script_source_t reset_leasable_script =
    SCRUBBE_REVOKING_SCRIPT(COUNTER_RESET_LEASABLE);

static void clear_next_slot(scrubbe_store_t *store, const redisReply *reply);


void
scrubbe_counter_set_subject(scrubbe_counter_t *counter,
                            scrubbe_subject_t subject)
{
    counter->subject = subject;
    counter->is_leasable &=
        subject.kind == SCRUBBE_BY_USER || subject.kind == SCRUBBE_BY_KEY;
}


bool
scrubbe_store_name_counters(const scrubbe_store_t *store,
                            scrubbe_counter_t *counters, ngx_uint_t count)
{
    for (scrubbe_counter_t *counter = counters; count > 0; count--, counter++) {
        counter->name = scrubbe_name_of_subject(
            store, counter->subject, scrubbe_text_of(counter->algorithm->mark),
            counter->group);

        if (counter->name.data == NULL) {
            return false;
        }
    }

    return true;
}


bool
scrubbe_store_name_counter(const scrubbe_store_t *store,
                           scrubbe_counter_t *counter,
                           scrubbe_subject_t subject)
{
    scrubbe_counter_set_subject(counter, subject);

    return scrubbe_store_name_counters(store, counter, 1);
}


void
scrubbe_counter_override(scrubbe_counter_t *counter, ngx_str_t users,
                         ngx_str_t keys)
{
    ngx_str_t limit = ngx_null_string;

    if (counter->takes_override == SCRUBBE_KEYS_OVERRIDE && keys.len > 0) {
        limit = scrubbe_members_find(keys, counter->group);
    }

    if (counter->takes_override != SCRUBBE_NO_OVERRIDE && limit.len == 0
        && users.len > 0)
    {
        limit = scrubbe_members_find(users, counter->group);
    }

    if (limit.len > 0) {
        counter->limit = ngx_atoof(limit.data, limit.len);
        counter->is_overridden = true;
    }
}


void
scrubbe_counter_allow_overdraft(scrubbe_counter_t *counter)
{
    counter->limit = ngx_max(counter->limit, 1);
    counter->burst = OVERDRAFT_MAX;
}


void
scrubbe_counter_set_unused(scrubbe_counter_t *counter)
{
    static const int64_t unused[SCRUBBE_COUNTER_RESULTS];

    counter->algorithm->read_results(counter, unused);
}


void
scrubbe_store_reset_counter(scrubbe_store_t *store,
                            const scrubbe_counter_t *counter)
{
    scrubbe_script_t script;

    /* A change, though like all counts it does not wait for replicas. */
    store->has_sent_change = true;

    if (counter->is_leasable) {
        scrubbe_script_begin(&script, store, &reset_leasable_script, 0);
        scrubbe_script_key(
            &script,
            scrubbe_name_user(store, scrubbe_subject_user(counter->subject)));

    } else {
        scrubbe_script_begin(&script, store, &reset_script, 0);
    }

    scrubbe_script_key(&script, counter->name);
    scrubbe_script_run(&script, scrubbe_store_end_with_reply);
}


void
scrubbe_store_clear_counters(scrubbe_store_t *store, ngx_array_t *names)
{
    store->operation = names;
    clear_next_slot(store, NULL);
}


/* Takes the names that share the first one's slot out of the array. */
static void
clear_next_slot(scrubbe_store_t *store, const redisReply *reply)
{
    ngx_array_t *left = store->operation;
    ngx_str_t *names = left->elts;
    ngx_uint_t count = left->nelts;
    scrubbe_script_t script;
    ngx_str_t first;

    (void) reply;

    if (count == 0) {
        scrubbe_store_end(store, SCRUBBE_STORE_OK);
        return;
    }

    first = names[0];
    left->nelts = 0;
    scrubbe_script_begin(&script, store, &reset_script, 0);

    for (ngx_uint_t i = 0; i < count; i++) {
        if (script.eval.argc < SCRUBBE_SCRIPT_ARGS_MAX
            && scrubbe_redis_same_slot(store->redis, first, names[i]))
        {
            scrubbe_script_key(&script, names[i]);
        } else {
            names[left->nelts++] = names[i];
        }
    }

    scrubbe_script_try(&script, clear_next_slot);
}
