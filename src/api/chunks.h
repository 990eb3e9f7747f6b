/* Memory for a long flow, bounded by working a chunk at a time. */

#ifndef NGX_HTTP_SCRUBBE_CHUNKS_H
#define NGX_HTTP_SCRUBBE_CHUNKS_H

#include "api/call.h"

typedef struct {
    const ngx_http_scrubbe_call_t *call;
    ngx_pool_t *pool;
    ngx_pool_t *previous; /* still there, for what one chunk hands the next */
} ngx_http_scrubbe_chunks_t;

/* The request's end frees them, and abandons their stores. NULL on failure. */
ngx_http_scrubbe_chunks_t *
ngx_http_scrubbe_chunks_create(const ngx_http_scrubbe_call_t *call);

/* Gives the next chunk its pool. False for lack of memory. */
bool ngx_http_scrubbe_next_chunk(ngx_http_scrubbe_chunks_t *chunks);

/* A store in the chunk's pool that keeps out of the access checks' way. */
scrubbe_store_t *
ngx_http_scrubbe_chunk_store(const ngx_http_scrubbe_chunks_t *chunks,
                             scrubbe_store_handler_pt handler, void *data);

#endif
