/* The module's handlers in nginx's request phases. */

#ifndef NGX_HTTP_SCRUBBE_PHASES_H
#define NGX_HTTP_SCRUBBE_PHASES_H

#include <ngx_config.h>
#include <ngx_core.h>

ngx_int_t ngx_http_scrubbe_add_phase_handlers(ngx_conf_t *cf);

#endif
