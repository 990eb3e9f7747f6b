#include "gate/values.h"

ngx_uint_t ngx_http_scrubbe_variable_reads;


bool
ngx_http_scrubbe_depends_on_caller(ngx_http_request_t *r,
                                   ngx_http_complex_value_t *value)
{
    ngx_uint_t before = ngx_http_scrubbe_variable_reads;
    ngx_str_t unused;

    (void) ngx_http_complex_value(r, value, &unused);

    return ngx_http_scrubbe_variable_reads != before;
}
