#include "api/chunks.h"

#define POOL_SIZE ((size_t) 64 * 1024)


static void
retire_pool(ngx_http_scrubbe_chunks_t *chunks)
{
    if (chunks->previous != NULL) {
        ngx_destroy_pool(chunks->previous);
    }

    chunks->previous = chunks->pool;
    chunks->pool = NULL;
}


static void
free_pools(void *chunks)
{
    retire_pool(chunks);
    retire_pool(chunks);
}


ngx_http_scrubbe_chunks_t *
ngx_http_scrubbe_chunks_create(const ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_chunks_t *chunks;
    ngx_pool_cleanup_t *cleanup =
        ngx_pool_cleanup_add(call->request->pool, sizeof(*chunks));

    if (cleanup == NULL) {
        return NULL;
    }

    chunks = cleanup->data;
    *chunks = (ngx_http_scrubbe_chunks_t){ .call = call };
    cleanup->handler = free_pools;

    return chunks;
}


bool
ngx_http_scrubbe_next_chunk(ngx_http_scrubbe_chunks_t *chunks)
{
    retire_pool(chunks);
    chunks->pool =
        ngx_create_pool(POOL_SIZE, chunks->call->request->connection->log);

    return chunks->pool != NULL;
}


scrubbe_store_t *
ngx_http_scrubbe_chunk_store(const ngx_http_scrubbe_chunks_t *chunks,
                             scrubbe_store_handler_pt handler, void *data)
{
    scrubbe_store_t *store = scrubbe_store_create(chunks->call->conf->redis,
                                                  chunks->pool, handler, data);

    if (store != NULL) {
        store->flags = SCRUBBE_REDIS_BULK;
    }

    return store;
}
