/* Which of the configuration's values depend on who is calling. */

#ifndef NGX_HTTP_SCRUBBE_VALUES_H
#define NGX_HTTP_SCRUBBE_VALUES_H

#include "conf/conf.h"

/* How often this worker has read any of the module's variables. */
extern ngx_uint_t ngx_http_scrubbe_variable_reads;

/* Whether it reads one of those for this request, perhaps through a map. */
bool ngx_http_scrubbe_depends_on_caller(ngx_http_request_t *r,
                                        ngx_http_complex_value_t *value);

#endif
