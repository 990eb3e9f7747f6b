#include "api/slices.h"

#define POOL_SIZE ((size_t) 64 * 1024)


static void
retire_pool(ngx_http_scrubbe_slices_t *slices)
{
    if (slices->previous != NULL) {
        ngx_destroy_pool(slices->previous);
    }

    slices->previous = slices->pool;
    slices->pool = NULL;
}


static void
free_pools(void *slices)
{
    retire_pool(slices);
    retire_pool(slices);
}


ngx_http_scrubbe_slices_t *
ngx_http_scrubbe_slices_create(const ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_slices_t *slices;
    ngx_pool_cleanup_t *cleanup =
        ngx_pool_cleanup_add(call->request->pool, sizeof(*slices));

    if (cleanup == NULL) {
        return NULL;
    }

    slices = cleanup->data;
    *slices = (ngx_http_scrubbe_slices_t){ .call = call };
    cleanup->handler = free_pools;

    return slices;
}


bool
ngx_http_scrubbe_next_slice(ngx_http_scrubbe_slices_t *slices)
{
    retire_pool(slices);
    slices->pool =
        ngx_create_pool(POOL_SIZE, slices->call->request->connection->log);

    return slices->pool != NULL;
}


scrubbe_store_t *
ngx_http_scrubbe_slice_store(const ngx_http_scrubbe_slices_t *slices,
                             scrubbe_store_handler_pt handler, void *data)
{
    scrubbe_store_t *store = scrubbe_store_create(slices->call->conf->redis,
                                                  slices->pool, handler, data);

    if (store != NULL) {
        store->flags = SCRUBBE_REDIS_BULK;
    }

    return store;
}
