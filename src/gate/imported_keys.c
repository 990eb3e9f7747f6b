/*
 * One of our keys holds its id. An imported key's id is in the key index, and
 * each worker remembers those that it has seen. With an id, the check goes on
 * as for any key. An id that leads nowhere sends it to the index after all: a
 * remembered one may be out of date, and another gateway's key looks like ours.
 */

#include "gate/imported_keys.h"
#include "gate/counters.h"
#include "gate/limits.h"

#include "auth/key_cache.h"

/* One question of this step's own, beside those of the check. */
typedef struct {
    ngx_http_scrubbe_check_t *check;
    void (*again)(void *check);
    scrubbe_question_t question;
    scrubbe_counter_t failed_keys;
    scrubbe_key_id_t found;
} inquiry_t;

static bool may_be_in_index(const ngx_http_scrubbe_caller_t *caller);
static ngx_int_t ask(ngx_http_scrubbe_check_t *check, bool for_id,
                     void (*again)(void *check));
static void on_answer(void *data, scrubbe_store_status_t status);

static scrubbe_key_cache_t cache;


void
ngx_http_scrubbe_read_key(ngx_http_scrubbe_caller_t *caller, ngx_str_t raw)
{
    bool has_our_form = scrubbe_key_parse(raw, &caller->key, &caller->key_hash);

    caller->method = NGX_HTTP_SCRUBBE_BY_KEY;
    caller->outcome = SCRUBBE_KEY_INVALID;

    if (!has_our_form) {
        if (raw.len == 0 || raw.len > SCRUBBE_IMPORTED_KEY_MAX
            || !scrubbe_key_hash_of(raw, &caller->key_hash))
        {
            return;
        }

        caller->key_is_short =
            scrubbe_text_characters(raw) <= SCRUBBE_SHORT_KEY_MAX;
    }

    if (scrubbe_key_cache_find(&cache, &caller->key_hash, &caller->key)) {
        caller->key_stage = NGX_HTTP_SCRUBBE_KEY_ID_FROM_CACHE;

    } else if (has_our_form) {
        caller->key_stage = NGX_HTTP_SCRUBBE_KEY_ID_IN_TEXT;

    } else {
        caller->key_stage = NGX_HTTP_SCRUBBE_KEY_WITHOUT_ID;
        return;
    }

    caller->outcome = SCRUBBE_UNDECIDED;
}


ngx_int_t
ngx_http_scrubbe_try_imported_keys(ngx_http_scrubbe_check_t *check,
                                   void (*again)(void *check))
{
    ngx_http_scrubbe_caller_t *caller = check->caller;

    /* A request that has been let in keeps its key's id, and is no guess. */
    if (caller == NULL || caller->key_stage == NGX_HTTP_SCRUBBE_KEY_SETTLED
        || caller->confirmations > 0 || caller->outcome == SCRUBBE_UNDECIDED)
    {
        return NGX_OK;
    }

    if (may_be_in_index(caller)) {
        scrubbe_key_cache_forget(&cache, &caller->key_hash);
        caller->key_stage = NGX_HTTP_SCRUBBE_KEY_ID_FROM_INDEX;

        return ask(check, true, again);
    }

    caller->key_stage = NGX_HTTP_SCRUBBE_KEY_SETTLED;

    /*
     * Apart from the check's own counters: if one of those refused, this one
     * would not count, though a right guess would still pass.
     */
    return caller->key_is_short
                   && (ngx_http_scrubbe_outcomes[caller->outcome].bad_credential
                       || caller->outcome == SCRUBBE_IMPORT_UNVERIFIED
                       || caller->outcome == SCRUBBE_ADDRESS_REFUSED)
               ? ask(check, false, again)
               : NGX_OK;
}


/* One of our own that was rotated must not come back as an imported one. */
static bool
may_be_in_index(const ngx_http_scrubbe_caller_t *caller)
{
    return caller->outcome == SCRUBBE_KEY_INVALID
           && caller->key_stage != NGX_HTTP_SCRUBBE_KEY_ID_FROM_INDEX
           && !(caller->key_stage == NGX_HTTP_SCRUBBE_KEY_ID_IN_TEXT
                && caller->identity.key_has_record);
}


/*
 * A short key that the index lacks is counted in the same step, so that guesses
 * which are sent together cannot all pass before the first has counted.
 */
static ngx_int_t
ask(ngx_http_scrubbe_check_t *check, bool for_id, void (*again)(void *check))
{
    ngx_http_request_t *r = check->request;
    ngx_http_scrubbe_caller_t *caller = check->caller;
    inquiry_t *inquiry;
    scrubbe_store_t *store;

    if (check->state->redis_failed) {
        caller->outcome = SCRUBBE_REDIS_UNAVAILABLE;
        return NGX_OK;
    }

    inquiry = ngx_pcalloc(r->pool, sizeof(*inquiry));
    store = scrubbe_store_create(check->state->conf->redis, r->pool, on_answer,
                                 inquiry);

    if (inquiry == NULL || store == NULL) {
        return NGX_ERROR;
    }

    inquiry->check = check;
    inquiry->again = again;

    if (for_id) {
        inquiry->question.key_hash = &caller->key_hash;
        inquiry->question.imported_id = &inquiry->found;
    }

    if (caller->key_is_short) {
        inquiry->question.counters = &inquiry->failed_keys;
        inquiry->question.counter_count = 1;

        if (!ngx_http_scrubbe_plan_failed_keys(check, &inquiry->failed_keys)
            || !scrubbe_store_name_counters(store, &inquiry->failed_keys, 1))
        {
            return NGX_ERROR;
        }

        inquiry->failed_keys.peek = caller->outcome != SCRUBBE_KEY_INVALID;
    }

    ngx_log_debug2(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                   "scrubbe imported key asks Redis: id:%d short:%d", for_id,
                   caller->key_is_short);

    check->state->asked_redis = true;
    scrubbe_store_ask(store, &inquiry->question);

    return NGX_AGAIN;
}


static void
on_answer(void *data, scrubbe_store_status_t status)
{
    inquiry_t *inquiry = data;
    ngx_http_scrubbe_check_t *check = inquiry->check;
    ngx_http_scrubbe_caller_t *caller = check->caller;

    /* A guess that was not counted must not learn that it is wrong. */
    if (status != SCRUBBE_STORE_OK) {
        check->state->redis_failed |= status == SCRUBBE_STORE_UNAVAILABLE;
        caller->outcome = SCRUBBE_REDIS_UNAVAILABLE;

    } else if (inquiry->failed_keys.over) {
        ngx_http_scrubbe_refuse_short_key(check, &inquiry->failed_keys);

    } else if (inquiry->found.serial[0] != '\0') {
        scrubbe_key_cache_store(&cache, &caller->key_hash, &inquiry->found);
        caller->key = inquiry->found;
        caller->outcome = SCRUBBE_UNDECIDED;

    } else {
        caller->key_stage = NGX_HTTP_SCRUBBE_KEY_SETTLED;
    }

    inquiry->again(check);
}
