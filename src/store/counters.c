#include "store/counters.h"
#include "store/names.h"
#include "store/script.h"

static scrubbe_script_source_t read_script = SCRUBBE_SCRIPT(COUNTER_READ);
static scrubbe_script_source_t reset_script = SCRUBBE_SCRIPT(COUNTER_RESET);

static void on_read(scrubbe_store_t *store, const redisReply *reply);
static void clear_next_slot(scrubbe_store_t *store, const redisReply *reply);


ngx_str_t
scrubbe_store_counter_name(const scrubbe_store_t *store, ngx_str_t group,
                           scrubbe_subject_t subject)
{
    scrubbe_handle_t digest;
    ngx_str_t parts[] = { ngx_string("{"), subject.text,   ngx_string("}:n:"),
                          group,           ngx_string(""), ngx_string("") };

    switch (subject.kind) {
    case SCRUBBE_BY_USER:
        break;

    case SCRUBBE_BY_KEY:
        parts[1] = scrubbe_text_skip(subject.text, SCRUBBE_KEY_SERIAL_LEN);
        parts[4] = scrubbe_literal(":");
        parts[5] = scrubbe_text(subject.text.data, SCRUBBE_KEY_SERIAL_LEN);
        break;

    case SCRUBBE_BY_ADDRESS:
        parts[0] = scrubbe_literal("{a:");
        break;

    case SCRUBBE_BY_VALUE:
        if (!scrubbe_handle_of(subject.text, &digest)) {
            return (ngx_str_t) ngx_null_string;
        }

        parts[0] = scrubbe_literal("{v:");
        parts[1] = scrubbe_handle_text(&digest);
        break;
    }

    return scrubbe_name_join(store, parts, scrubbe_array_size(parts));
}


void
scrubbe_counter_set_unused(scrubbe_counter_t *counter)
{
    static const int64_t unused[SCRUBBE_COUNTER_RESULTS];

    counter->algorithm->read_results(counter, unused, false);
}


void
scrubbe_store_read_counter(scrubbe_store_t *store, scrubbe_counter_t *counter)
{
    int64_t arguments[SCRUBBE_COUNTER_ARGUMENTS];
    scrubbe_script_t script;

    store->operation = counter;
    counter->algorithm->write_arguments(counter, arguments);

    scrubbe_script_begin(&script, store, &read_script, 0);
    scrubbe_script_key(&script, counter->name);
    scrubbe_script_number(&script, counter->algorithm->id);

    for (size_t i = 0; i < SCRUBBE_COUNTER_ARGUMENTS; i++) {
        scrubbe_script_number(&script, arguments[i]);
    }

    scrubbe_script_text(&script, counter->name);
    scrubbe_script_number(&script, counter->former_window);
    scrubbe_script_run(&script, on_read);
}


static void
on_read(scrubbe_store_t *store, const redisReply *reply)
{
    scrubbe_counter_t *counter = store->operation;
    ngx_str_t rest = scrubbe_reply_text(reply, 0);
    ngx_str_t word = scrubbe_text_cut(&rest, '\t');
    int64_t results[SCRUBBE_COUNTER_RESULTS];

    for (size_t i = 0; i < SCRUBBE_COUNTER_RESULTS; i++) {
        results[i] = scrubbe_cut_number(&rest);
    }

    counter->algorithm->read_results(counter, results, false);
    scrubbe_store_end(store, scrubbe_status_of_word(word));
}


void
scrubbe_store_reset_counter(scrubbe_store_t *store, ngx_str_t name)
{
    scrubbe_script_t script;

    /* A change, though like all counts it does not wait for replicas. */
    store->has_sent_change = true;

    scrubbe_script_begin(&script, store, &reset_script, 0);
    scrubbe_script_key(&script, name);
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
