#include "store/counters.h"
#include "store/script.h"

static scrubbe_redis_script_t read_script = SCRUBBE_SCRIPT(COUNTER_READ);
static scrubbe_redis_script_t reset_script = SCRUBBE_SCRIPT(COUNTER_RESET);


static void
on_read(scrubbe_store_t *store, const redisReply *reply)
{
    scrubbe_counter_t *counter = store->operation;
    ngx_str_t rest = scrubbe_reply_text(reply, 0);
    ngx_str_t word = scrubbe_text_cut(&rest, '\t');

    counter->count = scrubbe_cut_number(&rest);
    counter->reset = scrubbe_cut_number(&rest);

    scrubbe_store_end(store, scrubbe_status_of_word(word));
}


void
scrubbe_store_read_counter(scrubbe_store_t *store, scrubbe_counter_t *counter)
{
    scrubbe_script_t script;

    store->operation = counter;

    scrubbe_script_begin(&script, store, &read_script, 0);
    scrubbe_script_key(&script, counter->name);
    scrubbe_script_number(&script, counter->window);
    scrubbe_script_text(&script, counter->name);
    scrubbe_script_number(&script, counter->former_window);
    scrubbe_script_run(&script, on_read);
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


/* Takes the names that share the first one's slot out of the array. */
static void
forget_next_slot(scrubbe_store_t *store, const redisReply *reply)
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

    scrubbe_script_try(&script, forget_next_slot);
}


void
scrubbe_store_forget_counters(scrubbe_store_t *store, ngx_array_t *names)
{
    store->operation = names;
    forget_next_slot(store, NULL);
}
