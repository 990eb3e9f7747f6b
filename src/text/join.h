/* Putting strings together in a pool. */

#ifndef SCRUBBE_JOIN_H
#define SCRUBBE_JOIN_H

#include "text/text.h"

/* Empty parts are left out. False for lack of memory. */
static inline bool
scrubbe_join(ngx_pool_t *pool, const ngx_str_t *parts, size_t count,
             const char *separator, ngx_str_t *joined)
{
    ngx_str_t between = scrubbe_text_of(separator);
    size_t size = 1;
    u_char *start, *p;

    for (size_t i = 0; i < count; i++) {
        size += parts[i].len + between.len;
    }

    start = ngx_pnalloc(pool, size);
    if (start == NULL) {
        return false;
    }

    p = start;

    for (size_t i = 0; i < count; i++) {
        if (parts[i].len > 0) {
            p = ngx_cpymem(p, between.data, p > start ? between.len : 0);
            p = ngx_cpymem(p, parts[i].data, parts[i].len);
        }
    }

    *joined = scrubbe_text(start, p - start);

    return true;
}

#endif
