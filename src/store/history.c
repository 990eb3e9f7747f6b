#include "store/history.h"
#include "store/names.h"
#include "store/script.h"

static scrubbe_script_source_t read_script = SCRUBBE_SCRIPT(HISTORY_READ);

static void on_read(scrubbe_store_t *store, const redisReply *reply);


ngx_str_t
scrubbe_store_history_name(const scrubbe_store_t *store,
                           scrubbe_subject_t subject)
{
    return scrubbe_name_of_subject(store, subject, scrubbe_literal("}:"),
                                   scrubbe_literal("days"));
}


void
scrubbe_store_read_history(scrubbe_store_t *store, scrubbe_subject_t subject,
                           ngx_uint_t days, ngx_array_t *history)
{
    scrubbe_script_t script;

    store->operation = history;

    scrubbe_script_begin(&script, store, &read_script, 0);
    scrubbe_script_key(&script, scrubbe_store_history_name(store, subject));
    scrubbe_script_number(&script, (int64_t) days);
    scrubbe_script_run(&script, on_read);
}


static void
on_read(scrubbe_store_t *store, const redisReply *reply)
{
    ngx_array_t *history = store->operation;

    if (ngx_array_init(history, store->pool, reply->elements + 1,
                       sizeof(scrubbe_history_day_t))
        != NGX_OK)
    {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);
        return;
    }

    for (size_t i = 1; i < reply->elements; i++) {
        scrubbe_history_day_t *day = ngx_array_push(history);
        ngx_str_t rest = scrubbe_reply_text(reply, i);

        day->day = scrubbe_cut_number(&rest);
        day->passed = scrubbe_cut_number(&rest);
        day->limited = scrubbe_cut_number(&rest);
    }

    scrubbe_store_end_with_reply(store, reply);
}
