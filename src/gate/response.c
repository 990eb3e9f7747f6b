#include "gate/response.h"
#include "gate/headers.h"


bool
ngx_http_scrubbe_set_content(ngx_http_request_t *r, ngx_str_t type,
                             off_t length)
{
    ngx_http_clear_content_length(r);
    r->headers_out.content_length_n = length;
    r->headers_out.content_type = type;
    r->headers_out.content_type_len = type.len;
    r->headers_out.content_type_lowcase = NULL;
    r->disable_not_modified = 1;

    /* X-Accel-Redirect brings the upstream's along. */
    ngx_http_scrubbe_hide_headers(r, "Cache-Control");

    return ngx_http_scrubbe_add_header(r, "Cache-Control",
                                       scrubbe_literal("no-store"));
}


ngx_buf_t *
ngx_http_scrubbe_last_buffer(ngx_http_request_t *r, ngx_str_t text)
{
    ngx_buf_t *buffer = ngx_calloc_buf(r->pool);

    if (buffer != NULL) {
        buffer->start = buffer->pos = text.data;
        buffer->end = buffer->last = text.data + text.len;
        buffer->memory = text.len > 0;
        buffer->last_buf = r == r->main;
        buffer->last_in_chain = 1;
    }

    return buffer;
}


void
ngx_http_scrubbe_drop_buffers(ngx_chain_t *in)
{
    for (; in != NULL; in = in->next) {
        in->buf->pos = in->buf->last;
        in->buf->file_pos = in->buf->file_last;
    }
}
