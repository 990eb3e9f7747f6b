/* Connects requests, Redis and the password queue to the metrics. */

#ifndef NGX_HTTP_SCRUBBE_MEASURE_H
#define NGX_HTTP_SCRUBBE_MEASURE_H

#include "conf/conf.h"

/* Once the configuration is complete; does nothing if it serves no metrics. */
ngx_int_t ngx_http_scrubbe_add_metrics(ngx_conf_t *cf);

#endif
