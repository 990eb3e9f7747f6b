/* Making a response of the module's own. */

#ifndef NGX_HTTP_SCRUBBE_RESPONSE_H
#define NGX_HTTP_SCRUBBE_RESPONSE_H

#include "conf/conf.h"

/* Sets the headers of an answer that no cache may keep. */
bool ngx_http_scrubbe_set_content(ngx_http_request_t *r, ngx_str_t type,
                                  off_t length);

/* A buffer that holds text and ends the response; NULL for lack of memory. */
ngx_buf_t *ngx_http_scrubbe_last_buffer(ngx_http_request_t *r, ngx_str_t text);

/* Marks them as consumed, in place of passing them on. */
void ngx_http_scrubbe_drop_buffers(ngx_chain_t *in);

#endif
