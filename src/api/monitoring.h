/* The content handlers of "scrubbe_api health" and "scrubbe_api metrics". */

#ifndef NGX_HTTP_SCRUBBE_MONITORING_H
#define NGX_HTTP_SCRUBBE_MONITORING_H

#include "conf/conf.h"

ngx_int_t ngx_http_scrubbe_serve_health(ngx_http_request_t *r);
ngx_int_t ngx_http_scrubbe_serve_metrics(ngx_http_request_t *r);

#endif
