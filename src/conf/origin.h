/* Where a directive stands, for mistakes that show only once all is read. */

#ifndef NGX_HTTP_SCRUBBE_ORIGIN_H
#define NGX_HTTP_SCRUBBE_ORIGIN_H

#include "options/options.h"

typedef struct {
    ngx_str_t file;
    ngx_uint_t line;
} ngx_http_scrubbe_origin_t;

#define ngx_http_scrubbe_origin(cf)                                            \
    ((ngx_http_scrubbe_origin_t){ (cf)->conf_file->file.name,                  \
                                  (cf)->conf_file->line })

/* Logs as nginx does, and gives NGX_CONF_ERROR. */
#define ngx_http_scrubbe_error_at(cf, origin, format, ...)                     \
    (ngx_log_error_core(NGX_LOG_EMERG, (cf)->log, 0, format " in %V:%ui",      \
                        __VA_ARGS__, &(origin)->file, (origin)->line),         \
     (char *) NGX_CONF_ERROR)

#endif
