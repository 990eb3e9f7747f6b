/* A route's answers. They are sent directly, so error_page leaves them be. */

#include "api/call.h"

#include "gate/filter.h"


ngx_int_t
ngx_http_scrubbe_send_header(ngx_http_request_t *r, ngx_uint_t status,
                             ngx_str_t type, off_t length)
{
    /* A client that waits for "100 Continue" is not asked for its body. */
    r->expect_tested = 1;

    if (ngx_http_discard_request_body(r) != NGX_OK) {
        r->keepalive = 0;
    }

    r->err_status = 0;
    r->headers_out.status = status;

    return ngx_http_scrubbe_set_content(r, type, length)
               ? ngx_http_send_header(r)
               : NGX_HTTP_INTERNAL_SERVER_ERROR;
}


ngx_int_t
ngx_http_scrubbe_send(ngx_http_request_t *r, ngx_uint_t status, ngx_str_t type,
                      ngx_str_t body)
{
    ngx_chain_t out = { ngx_http_scrubbe_last_buffer(r, body), NULL };
    ngx_int_t rc;

    if (out.buf == NULL) {
        return NGX_HTTP_INTERNAL_SERVER_ERROR;
    }

    rc = ngx_http_scrubbe_send_header(r, status, type, (off_t) body.len);

    if (rc == NGX_ERROR || rc > NGX_OK || r->header_only) {
        return rc;
    }

    return ngx_http_output_filter(r, &out);
}


static void
send_answer(ngx_http_request_t *r, ngx_uint_t status, json_t *answer)
{
    ngx_int_t rc = NGX_HTTP_INTERNAL_SERVER_ERROR;
    ngx_str_t body;

    if (ngx_http_scrubbe_json_dump(r->pool, answer, &body)) {
        rc = ngx_http_scrubbe_send(r, status,
                                   scrubbe_literal("application/json"), body);
    }

    ngx_http_finalize_request(r, rc);
}


void
ngx_http_scrubbe_succeed(ngx_http_scrubbe_call_t *call, ngx_uint_t status,
                         const char *message, json_t *data)
{
    if (data == NULL) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    call->check->state->outcome = SCRUBBE_OK;
    send_answer(call->request, status,
                ngx_http_scrubbe_json_answer(true, scrubbe_text_of(message),
                                             "data", data));
}


void
ngx_http_scrubbe_fail(ngx_http_scrubbe_call_t *call,
                      ngx_http_scrubbe_outcome_t outcome)
{
    ngx_int_t status = ngx_http_scrubbe_refuse(call->check, outcome);
    ngx_str_t message;

    send_answer(call->request, status,
                ngx_http_scrubbe_refusal_message(call->check, &message)
                    ? ngx_http_scrubbe_json_answer(false, message, NULL, NULL)
                    : NULL);
}


bool
ngx_http_scrubbe_reject_body(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_fields_t *body = &call->body;

    if (!body->wrong) {
        return false;
    }

    send_answer(call->request,
                ngx_http_scrubbe_refuse(call->check, SCRUBBE_BAD_REQUEST),
                ngx_http_scrubbe_json_answer(false, body->message,
                                             body->errors ? "errors" : NULL,
                                             json_incref(body->errors)));

    return true;
}
