/* Memory for a long job, which works in slices so as to need no more. */

#ifndef NGX_HTTP_SCRUBBE_SLICES_H
#define NGX_HTTP_SCRUBBE_SLICES_H

#include "api/call.h"

typedef struct {
    const ngx_http_scrubbe_call_t *call;
    ngx_pool_t *pool;
    ngx_pool_t *previous; /* still there, for what one slice hands the next */
} ngx_http_scrubbe_slices_t;

/* The request's end frees them, and abandons their stores. NULL on failure. */
ngx_http_scrubbe_slices_t *
ngx_http_scrubbe_slices_create(const ngx_http_scrubbe_call_t *call);

/* Gives the next slice its pool. False for lack of memory. */
bool ngx_http_scrubbe_next_slice(ngx_http_scrubbe_slices_t *slices);

/* A store in the slice's pool that keeps out of the access checks' way. */
scrubbe_store_t *
ngx_http_scrubbe_slice_store(const ngx_http_scrubbe_slices_t *slices,
                             scrubbe_store_handler_pt handler, void *data);

#endif
