#include "store/ping.h"
#include "store/names.h"
#include "store/script.h"

/* The numbers below this, as hash tags, reach every slot of a Cluster. */
#define TAGS_MAX 110000

typedef struct {
    ngx_uint_t primary;
    bool *writable;
} operation_t;

static scrubbe_script_source_t test_script = SCRUBBE_SCRIPT(WRITE_TEST);

static void ping(scrubbe_store_t *store);
static void on_tested(scrubbe_store_t *store, const redisReply *reply);


/* A name that lies on that primary, unless it has lost its last slot. */
static ngx_str_t
name_on(const scrubbe_store_t *store, ngx_uint_t primary)
{
    u_char digits[NGX_INT_T_LEN];
    ngx_str_t parts[] = { ngx_string("{"), scrubbe_text(digits, 0),
                          ngx_string("}:health") };

    for (ngx_uint_t tag = 0; tag < TAGS_MAX; tag++) {
        parts[1].len = scrubbe_write_number(digits, tag) - digits;

        if (scrubbe_redis_primary_has(store->redis, primary, parts[1])) {
            break;
        }
    }

    return scrubbe_name_join(store, parts, scrubbe_array_size(parts));
}


void
scrubbe_store_ping(scrubbe_store_t *store, bool *writable)
{
    operation_t *op = scrubbe_store_begin(store, sizeof(*op));

    if (op != NULL) {
        op->writable = writable;
        *writable = true;
        ping(store);
    }
}


/* Not PING, which fails where Redis cannot save but still answers reads. */
static void
ping(scrubbe_store_t *store)
{
    const operation_t *op = store->operation;
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &test_script, 0);
    scrubbe_script_key(&script, name_on(store, op->primary));
    scrubbe_script_run(&script, on_tested);
}


static void
on_tested(scrubbe_store_t *store, const redisReply *reply)
{
    operation_t *op = store->operation;

    if (scrubbe_reply_text(reply, 1).len == 0) {
        *op->writable = false;
    }

    if (++op->primary < scrubbe_redis_primaries(store->redis)) {
        ping(store);
    } else {
        scrubbe_store_end(store, SCRUBBE_STORE_OK);
    }
}
