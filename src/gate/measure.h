/* Connects requests, Redis and the password queue to the metrics. */

#ifndef NGX_HTTP_SCRUBBE_MEASURE_H
#define NGX_HTTP_SCRUBBE_MEASURE_H

#include "gate/state.h"

/* Once the configuration is complete; does nothing if it serves no metrics. */
ngx_int_t ngx_http_scrubbe_add_metrics(ngx_conf_t *cf);

/* Once for each request, when it has ended. */
void ngx_http_scrubbe_measure(const ngx_http_scrubbe_state_t *state);

#endif
