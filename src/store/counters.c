#include "store/counters.h"
#include "store/script.h"

static scrubbe_redis_script_t read_script = SCRUBBE_SCRIPT(COUNTER_READ);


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


static void
run(scrubbe_store_t *store, scrubbe_counter_t *counter, bool reset)
{
    scrubbe_script_t script;

    store->operation = counter;

    scrubbe_script_begin(&script, store, &read_script, 0);
    scrubbe_script_key(&script, counter->name);
    scrubbe_script_number(&script, reset);
    scrubbe_script_run(&script, on_read);
}


void
scrubbe_store_read_counter(scrubbe_store_t *store, scrubbe_counter_t *counter)
{
    run(store, counter, false);
}


void
scrubbe_store_reset_counter(scrubbe_store_t *store, scrubbe_counter_t *counter)
{
    /* A change, though like all counts it does not wait for replicas. */
    store->has_sent_change = true;
    run(store, counter, true);
}
