/* The $scrubbe_* variables. They are empty until a credential is accepted. */

#ifndef NGX_HTTP_SCRUBBE_VARIABLES_H
#define NGX_HTTP_SCRUBBE_VARIABLES_H

#include <ngx_config.h>
#include <ngx_core.h>

ngx_int_t ngx_http_scrubbe_add_variables(ngx_conf_t *cf);

/*
 * nginx keeps a map's first value, which may date from before the check. This
 * makes every map that reads one of the module's variables volatile.
 */
ngx_int_t ngx_http_scrubbe_keep_maps_current(ngx_conf_t *cf);

#endif
