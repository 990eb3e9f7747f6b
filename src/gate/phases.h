/* The module's handlers in nginx's request phases. */

#ifndef NGX_HTTP_SCRUBBE_PHASES_H
#define NGX_HTTP_SCRUBBE_PHASES_H

#include "gate/check.h"

ngx_int_t ngx_http_scrubbe_add_phase_handlers(ngx_conf_t *cf);

/*
 * Hands a subrequest's refusal to the request whose auth_request it answers, if
 * it does. False for lack of memory.
 */
bool ngx_http_scrubbe_relay_refusal(const ngx_http_scrubbe_check_t *refused);

#endif
