#include "store/script.h"

#include "work/pause.h"

static const struct {
    ngx_str_t word;
    scrubbe_store_status_t status;
} statuses[] = {
    { ngx_string("ok"), SCRUBBE_STORE_OK },
    { ngx_string("unreadable"), SCRUBBE_STORE_UNREADABLE },
    { ngx_string("uncounted"), SCRUBBE_STORE_UNCOUNTED },
    { ngx_string("no_user"), SCRUBBE_STORE_NO_USER },
    { ngx_string("user_disabled"), SCRUBBE_STORE_USER_DISABLED },
    { ngx_string("user_unverified"), SCRUBBE_STORE_USER_UNVERIFIED },
    { ngx_string("user_changed"), SCRUBBE_STORE_USER_CHANGED },
    { ngx_string("email_taken"), SCRUBBE_STORE_EMAIL_TAKEN },
    { ngx_string("id_taken"), SCRUBBE_STORE_ID_TAKEN },
    { ngx_string("no_session"), SCRUBBE_STORE_NO_SESSION },
    { ngx_string("token_reused"), SCRUBBE_STORE_TOKEN_REUSED },
    { ngx_string("no_key"), SCRUBBE_STORE_NO_KEY },
    { ngx_string("key_revoked"), SCRUBBE_STORE_KEY_REVOKED },
    { ngx_string("key_suspended"), SCRUBBE_STORE_KEY_SUSPENDED },
    { ngx_string("key_expired"), SCRUBBE_STORE_KEY_EXPIRED },
    { ngx_string("too_many_keys"), SCRUBBE_STORE_TOO_MANY_KEYS },
    { ngx_string("key_taken"), SCRUBBE_STORE_KEY_TAKEN },
    { ngx_string("key_retired"), SCRUBBE_STORE_KEY_RETIRED },
    { ngx_string("address_refused"), SCRUBBE_STORE_ADDRESS_REFUSED },
    { ngx_string("ips_set_by_admin"), SCRUBBE_STORE_IPS_SET_BY_ADMIN },
    { ngx_string("too_many_overrides"), SCRUBBE_STORE_TOO_MANY_OVERRIDES },
    { ngx_string("too_much_meta"), SCRUBBE_STORE_TOO_MUCH_META },
};

static int64_t unmarked_leases_end;


#if (NGX_DEBUG)
static const char *
word_of_status(scrubbe_store_status_t status)
{
    for (size_t i = 0; i < scrubbe_array_size(statuses); i++) {
        if (statuses[i].status == status) {
            return (const char *) statuses[i].word.data;
        }
    }

    return "unavailable";
}
#endif


void
scrubbe_script_doubt_marks(int64_t term)
{
    unmarked_leases_end = scrubbe_steady_time() + scrubbe_lease_outlast(term);
}


/* Takes in what scripts/revocation.lua has added, and returns the rest. */
static const redisReply *
unwrap(scrubbe_store_t *store, const redisReply *reply)
{
    int64_t left;

    if (reply->type != REDIS_REPLY_ARRAY || reply->elements != 2
        || reply->element[0]->type != REDIS_REPLY_INTEGER)
    {
        return NULL;
    }

    left = reply->element[0]->integer;

    if (left > 0) {
        left += scrubbe_steady_time();
    }

    if (left >= 0) {
        store->leases_end =
            ngx_max(store->leases_end, ngx_max(left, unmarked_leases_end));
    }

    return reply->element[1];
}


static void
on_reply(void *data, const redisReply *reply)
{
    scrubbe_store_t *store = data;
    bool step_takes_failure = store->step_takes_failure;

    store->step_takes_failure = false;

    if (reply != NULL && store->script_revokes) {
        reply = unwrap(store, reply);
    }

    store->script_revokes = false;

    if (reply == NULL && !step_takes_failure) {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);
        return;
    }

    store->step(store, reply);
}


scrubbe_store_t *
scrubbe_store_create(scrubbe_redis_t *redis, ngx_pool_t *pool,
                     scrubbe_store_handler_pt handler, void *data)
{
    scrubbe_store_t *store = ngx_pcalloc(pool, sizeof(*store));

    if (store == NULL) {
        return NULL;
    }

    store->redis = redis;
    store->pool = pool;
    store->handler = handler;
    store->data = data;
    store->callback =
        scrubbe_redis_callback_create(redis, pool, on_reply, store);

    return store->callback != NULL ? store : NULL;
}


int64_t
scrubbe_store_now(void)
{
    const ngx_time_t *now = ngx_timeofday();

    return (int64_t) now->sec * 1000 + (int64_t) now->msec;
}


void *
scrubbe_store_begin(scrubbe_store_t *store, size_t size)
{
    void *operation = ngx_pcalloc(store->pool, size);

    store->operation = operation;

    if (operation == NULL) {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);
    }

    return operation;
}


void
scrubbe_store_end(scrubbe_store_t *store, scrubbe_store_status_t status)
{
    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, store->pool->log, 0,
                   "scrubbe store result: %s", word_of_status(status));

    store->handler(store->data, status);
}


void
scrubbe_store_end_with_reply(scrubbe_store_t *store, const redisReply *reply)
{
    scrubbe_store_end(store, scrubbe_reply_status(reply));
}


bool
scrubbe_store_keep(scrubbe_store_t *store, ngx_str_t *text)
{
    if (text->len == 0) {
        *text = scrubbe_literal("");
        return true;
    }

    text->data = ngx_pstrdup(store->pool, text);

    return text->data != NULL;
}


void
scrubbe_script_begin(scrubbe_script_t *script, scrubbe_store_t *store,
                     scrubbe_script_source_t *source, ngx_uint_t flags)
{
    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, store->pool->log, 0,
                   "scrubbe store script: %s", source->name);

    script->store = store;
    script->revokes = source->revokes;
    script->failed = false;
    script->eval = (scrubbe_redis_eval_t){ .script = &source->script,
                                           .argv = script->argv,
                                           .flags = flags | store->flags };
}


void
scrubbe_script_key(scrubbe_script_t *script, ngx_str_t key)
{
    script->failed |= key.data == NULL;
    script->eval.key_count++;
    scrubbe_script_text(script, key);
}


void
scrubbe_script_text(scrubbe_script_t *script, ngx_str_t text)
{
    if (script->eval.argc == SCRUBBE_SCRIPT_ARGS_MAX) {
        script->failed = true;
        return;
    }

    script->argv[script->eval.argc++] = text.len ? text : scrubbe_literal("");
}


void
scrubbe_script_number(scrubbe_script_t *script, int64_t number)
{
    u_char *text = ngx_pnalloc(script->store->pool, NGX_INT64_LEN);

    if (text == NULL) {
        script->failed = true;
        return;
    }

    scrubbe_script_text(
        script, scrubbe_text(text, ngx_sprintf(text, "%L", number) - text));
}


void
scrubbe_script_fields(scrubbe_script_t *script,
                      const scrubbe_record_table_t *table,
                      scrubbe_field_set_t set, const void *record)
{
    for (ngx_uint_t i = 0; i < table->count; i++) {
        const scrubbe_field_t *field = &table->fields[i];
        u_char digits[NGX_INT64_LEN];
        ngx_str_t value;

        if (!(set & scrubbe_field_bit(i))) {
            continue;
        }

        value = scrubbe_field_text(field, record, digits);

        if (value.data == digits) {
            script->failed |= !scrubbe_store_keep(script->store, &value);
        }

        scrubbe_script_text(script, scrubbe_text_of(field->stored_name));
        scrubbe_script_text(script, value);
    }
}


void
scrubbe_script_run(scrubbe_script_t *script, scrubbe_store_step_pt step)
{
    if (script->failed) {
        scrubbe_store_end(script->store, SCRUBBE_STORE_UNAVAILABLE);
        return;
    }

    script->store->step = step;
    script->store->script_revokes = script->revokes;
    script->store->has_sent_change |=
        (script->eval.flags & SCRUBBE_REDIS_DURABLE) != 0;
    scrubbe_redis_eval(script->store->callback, &script->eval);
}


void
scrubbe_script_try(scrubbe_script_t *script, scrubbe_store_step_pt step)
{
    script->store->step_takes_failure = !script->failed;
    scrubbe_script_run(script, step);
}


void
scrubbe_script_run_and_forget(scrubbe_script_t *script)
{
    if (!script->failed) {
        scrubbe_redis_eval_and_forget(script->store->redis, &script->eval);
    }
}


scrubbe_store_status_t
scrubbe_status_of_word(ngx_str_t word)
{
    for (size_t i = 0; i < scrubbe_array_size(statuses); i++) {
        if (scrubbe_text_equal(word, statuses[i].word)) {
            return statuses[i].status;
        }
    }

    return SCRUBBE_STORE_UNAVAILABLE;
}


scrubbe_store_status_t
scrubbe_reply_status(const redisReply *reply)
{
    return scrubbe_status_of_word(scrubbe_reply_text(reply, 0));
}


ngx_str_t
scrubbe_reply_text(const redisReply *reply, size_t index)
{
    if (reply->type == REDIS_REPLY_ARRAY && index < reply->elements) {
        reply = reply->element[index];

    } else if (index > 0) {
        return scrubbe_literal("");
    }

    if (reply->type != REDIS_REPLY_STRING) {
        return scrubbe_literal("");
    }

    return scrubbe_text(reply->str, reply->len);
}


int64_t
scrubbe_cut_number(ngx_str_t *rest)
{
    ngx_str_t field = scrubbe_text_cut(rest, '\t');

    return ngx_atoof(field.data, field.len);
}
