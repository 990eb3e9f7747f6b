#include "store/ping.h"
#include "store/script.h"


static void
ping_next(scrubbe_store_t *store, const redisReply *reply)
{
    static const ngx_str_t ping = ngx_string("PING");
    ngx_uint_t *asked = store->operation;

    (void) reply;

    if (*asked >= scrubbe_redis_primaries(store->redis)) {
        scrubbe_store_end(store, SCRUBBE_STORE_OK);
        return;
    }

    store->step = ping_next;
    scrubbe_redis_command(store->call, (*asked)++, &ping, 1, 0);
}


void
scrubbe_store_ping(scrubbe_store_t *store)
{
    if (scrubbe_store_begin(store, sizeof(ngx_uint_t)) != NULL) {
        ping_next(store, NULL);
    }
}
