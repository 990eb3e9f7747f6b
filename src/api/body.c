#include "api/body.h"
#include "api/answer.h"
#include "api/steps.h"

#include "gate/refusal.h"
#include "gate/response.h"
#include "text/json_body.h"

static ngx_http_request_body_filter_pt next_body_filter;

static void on_received(ngx_http_request_t *r);
static ngx_int_t body_filter(ngx_http_request_t *r, ngx_chain_t *in);
static ngx_int_t limit_early_reader(ngx_http_request_t *r, ngx_chain_t *in);


/* What is left of the body is not worth reading. */
static void
close_afterwards(ngx_http_request_t *r)
{
    r->keepalive = 0;
    r->lingering_close = 1;
}


static ngx_http_scrubbe_outcome_t
too_large(ngx_http_scrubbe_call_t *call)
{
    ngx_str_t *needed = &call->check->needed;

    needed->data = ngx_pnalloc(call->request->pool, NGX_OFF_T_LEN);
    if (needed->data == NULL) {
        return SCRUBBE_INTERNAL_ERROR;
    }

    needed->len =
        ngx_sprintf(needed->data, "%O", call->body_max) - needed->data;

    return SCRUBBE_TOO_LARGE;
}


static void
refuse_size(ngx_http_scrubbe_call_t *call)
{
    close_afterwards(call->request);
    ngx_http_scrubbe_fail(call, too_large(call));
}


/* nginx sends this refusal, and the route's JSON is not for error_page. */
static ngx_int_t
stop_reading(ngx_http_scrubbe_call_t *call)
{
    call->request->error_page = 1;

    return ngx_http_scrubbe_refuse(call->check, too_large(call));
}


void
ngx_http_scrubbe_receive_body(ngx_http_scrubbe_call_t *call,
                              ngx_http_scrubbe_step_pt next)
{
    ngx_http_request_t *r = call->request;
    ngx_int_t rc;

    if (r->headers_in.content_length_n > call->body_max) {
        refuse_size(call);
        return;
    }

    call->next = next;

    /* It takes a reference of its own, unless it fails; the call has one. */
    rc = ngx_http_read_client_request_body(r, on_received);
    call->body_late = rc == NGX_AGAIN;
    ngx_http_finalize_request(r,
                              rc >= NGX_HTTP_SPECIAL_RESPONSE ? rc : NGX_DONE);
}


static void
on_received(ngx_http_request_t *r)
{
    ngx_http_scrubbe_call_t *call = ngx_http_scrubbe_find_call(r);

    call->next(call);
}


void
ngx_http_scrubbe_add_body_filter(void)
{
    next_body_filter = ngx_http_top_request_body_filter;
    ngx_http_top_request_body_filter = body_filter;
}


static ngx_int_t
body_filter(ngx_http_request_t *r, ngx_chain_t *in)
{
    ngx_http_scrubbe_call_t *call = ngx_http_scrubbe_find_call(r);

    if (call == NULL) {
        return limit_early_reader(r, in);
    }

    for (const ngx_chain_t *chain = in; chain != NULL; chain = chain->next) {
        call->body_seen += ngx_buf_size(chain->buf);
    }

    if (call->body_seen <= call->body_max) {
        return next_body_filter(r, in);
    }

    close_afterwards(r);

    /* Its route's check was waiting for the body, and counts it now. */
    if (!call->oversized && call->match.route->before_check != NULL) {
        call->oversized = true;
        call->next = refuse_size;
        (void) ngx_http_scrubbe_check_run(call->check);
    }

    /* The body's end is dropped too, so nginx waits for the check's answer. */
    if (call->check->suspended) {
        ngx_http_scrubbe_drop_buffers(in);
        return next_body_filter(r, NULL);
    }

    return stop_reading(call);
}


/* Such as "mirror", which would spool a body of any size before any check. */
static ngx_int_t
limit_early_reader(ngx_http_request_t *r, ngx_chain_t *in)
{
    off_t max = ngx_http_scrubbe_loc_conf(r)->early_body_max;
    ngx_http_scrubbe_call_t *call;

    /* HTTP/1 adds up chunks in the first, HTTP/2 frames in the other. */
    if (max == 0
        || (r->headers_in.content_length_n <= max
            && r->request_body->received <= max))
    {
        return next_body_filter(r, in);
    }

    call = ngx_http_scrubbe_call_create(r);
    if (call == NULL) {
        return NGX_HTTP_INTERNAL_SERVER_ERROR;
    }

    call->body_max = max;
    close_afterwards(r);

    return stop_reading(call);
}


/* Whether nginx kept it in memory or in a file. */
static bool
gather(ngx_http_request_t *r, ngx_str_t *body)
{
    const ngx_chain_t *first = r->request_body ? r->request_body->bufs : NULL;
    size_t size = 0;

    for (const ngx_chain_t *chain = first; chain != NULL; chain = chain->next) {
        size += ngx_buf_size(chain->buf);
    }

    body->len = 0;
    body->data = ngx_pnalloc(r->pool, size + 1);
    if (body->data == NULL) {
        return false;
    }

    for (const ngx_chain_t *chain = first; chain != NULL; chain = chain->next) {
        const ngx_buf_t *buffer = chain->buf;
        u_char *end = body->data + body->len;

        size = ngx_buf_size(buffer);
        body->len += size;

        if (ngx_buf_in_memory(buffer)) {
            ngx_memcpy(end, buffer->pos, size);

        } else if (size > 0
                   && ngx_read_file(buffer->file, end, size, buffer->file_pos)
                          != (ssize_t) size)
        {
            return false;
        }
    }

    return true;
}


bool
ngx_http_scrubbe_parse_body(ngx_http_scrubbe_call_t *call)
{
    char problem[SCRUBBE_JSON_PROBLEM_MAX];
    ngx_str_t text;
    json_t *object;

    if (!gather(call->request, &text)) {
        return false;
    }

    object = scrubbe_json_body_parse(text, problem);

    if (object == NULL) {
        ngx_http_scrubbe_add_problem(&call->body, NULL, problem);
        return true;
    }

    call->body.object = ngx_http_scrubbe_json_keep(call->request->pool, object);

    return call->body.object != NULL;
}
