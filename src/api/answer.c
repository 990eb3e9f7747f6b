#include "api/answer.h"

#include "gate/refusal.h"
#include "gate/response.h"
#include "work/pause.h"

#define JSON_TYPE scrubbe_literal("application/json")

/* An answer that waits for leases to end. */
typedef struct {
    ngx_http_request_t *request;
    ngx_uint_t status;
    ngx_str_t body;
    int64_t since;
} held_t;


ngx_int_t
ngx_http_scrubbe_send_header(ngx_http_request_t *r, ngx_uint_t status,
                             ngx_str_t type, off_t length)
{
    /* A client that waits for "100 Continue" is not asked for its body. */
    r->expect_tested = 1;

    if (ngx_http_discard_request_body(r) != NGX_OK) {
        r->keepalive = 0;
    }

    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                   "scrubbe api answer: %ui", status);

    r->err_status = 0;
    r->headers_out.status = status;

    return ngx_http_scrubbe_set_content(r, type, length)
               ? ngx_http_send_header(r)
               : NGX_HTTP_INTERNAL_SERVER_ERROR;
}


static ngx_int_t
send_chain(ngx_http_request_t *r, ngx_uint_t status, ngx_str_t type,
           off_t length, ngx_chain_t *out)
{
    ngx_int_t rc = ngx_http_scrubbe_send_header(r, status, type, length);

    if (rc == NGX_ERROR || rc > NGX_OK || r->header_only) {
        return rc;
    }

    return ngx_http_output_filter(r, out);
}


ngx_int_t
ngx_http_scrubbe_send(ngx_http_request_t *r, ngx_uint_t status, ngx_str_t type,
                      ngx_str_t body)
{
    ngx_chain_t out = { ngx_http_scrubbe_last_buffer(r, body), NULL };

    return out.buf != NULL ? send_chain(r, status, type, (off_t) body.len, &out)
                           : NGX_HTTP_INTERNAL_SERVER_ERROR;
}


static void
send_held(void *data)
{
    const held_t *held = data;

    ngx_http_finalize_request(held->request,
                              ngx_http_scrubbe_send(held->request, held->status,
                                                    JSON_TYPE, held->body));
}


static void
on_leases_ended(void *data)
{
    const held_t *held = data;

    scrubbe_measure_lease_wait(SCRUBBE_WAIT_OF_CHANGE,
                               scrubbe_steady_time() - held->since);
    ngx_http_scrubbe_resume(held->request, send_held, data);
}


/*
 * It is the answer that waits, and not the flow, so the audit log has a change
 * although its client hangs up.
 */
static void
send_answer(const ngx_http_scrubbe_call_t *call, ngx_uint_t status,
            json_t *answer)
{
    ngx_http_request_t *r = call->request;
    held_t held = { r, status, ngx_null_string, scrubbe_steady_time() };
    held_t *kept;

    if (!ngx_http_scrubbe_json_dump(r->pool, answer, &held.body)) {
        ngx_http_finalize_request(r, NGX_HTTP_INTERNAL_SERVER_ERROR);
        return;
    }

    if (call->store->leases_end <= held.since) {
        send_held(&held);
        return;
    }

    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                   "scrubbe api answer waits for leases: %L ms",
                   call->store->leases_end - held.since);

    kept = ngx_palloc(r->pool, sizeof(*kept));

    if (kept != NULL
        && scrubbe_pause_until(r->pool, call->store->leases_end,
                               on_leases_ended, kept))
    {
        *kept = held;
    } else {
        ngx_http_finalize_request(r, NGX_HTTP_INTERNAL_SERVER_ERROR);
    }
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
    send_answer(call, status,
                ngx_http_scrubbe_json_answer(true, scrubbe_text_of(message),
                                             "data", data));
}


/* The items may come to megabytes, so they are sent from where they are. */
static ngx_int_t
send_items(ngx_http_request_t *r, ngx_str_t envelope, const ngx_str_t *items,
           size_t count)
{
    ngx_str_t end = scrubbe_text_of(
        scrubbe_text_ends_with(envelope, scrubbe_literal("]}")) ? "]}" : "]}}");
    ngx_chain_t *out = ngx_palloc(r->pool, (2 * count + 1) * sizeof(*out));
    ngx_buf_t *buffers = ngx_pcalloc(r->pool, 2 * count * sizeof(*buffers));
    off_t length = (off_t) end.len;

    if (out == NULL || buffers == NULL) {
        return NGX_HTTP_INTERNAL_SERVER_ERROR;
    }

    envelope.len -= end.len;

    for (size_t i = 0; i < 2 * count; i++) {
        ngx_str_t before = i == 0 ? envelope : scrubbe_literal(", ");
        ngx_str_t text = i % 2 == 0 ? before : items[i / 2];

        buffers[i].start = buffers[i].pos = text.data;
        buffers[i].end = buffers[i].last = text.data + text.len;
        buffers[i].memory = 1;
        out[i] = (ngx_chain_t){ &buffers[i], &out[i + 1] };
        length += (off_t) text.len;
    }

    out[2 * count] =
        (ngx_chain_t){ ngx_http_scrubbe_last_buffer(r, end), NULL };

    return out[2 * count].buf != NULL
               ? send_chain(r, NGX_HTTP_OK, JSON_TYPE, length, out)
               : NGX_HTTP_INTERNAL_SERVER_ERROR;
}


void
ngx_http_scrubbe_succeed_with_items(ngx_http_scrubbe_call_t *call,
                                    const char *message, json_t *data,
                                    const ngx_str_t *items, size_t count)
{
    ngx_http_request_t *r = call->request;
    ngx_str_t envelope;

    if (count == 0 || data == NULL) {
        ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, message, data);

    } else if (ngx_http_scrubbe_json_dump(
                   r->pool,
                   ngx_http_scrubbe_json_answer(true, scrubbe_text_of(message),
                                                "data", data),
                   &envelope))
    {
        call->check->state->outcome = SCRUBBE_OK;
        ngx_http_finalize_request(r, send_items(r, envelope, items, count));

    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
    }
}


void
ngx_http_scrubbe_fail_with(ngx_http_scrubbe_call_t *call,
                           ngx_http_scrubbe_outcome_t outcome, json_t *data)
{
    ngx_int_t status = ngx_http_scrubbe_refuse(call->check, outcome);
    json_t *answer = NULL;
    ngx_str_t message;

    if (ngx_http_scrubbe_refusal_message(call->check, &message)) {
        answer = ngx_http_scrubbe_json_answer(false, message,
                                              data ? "data" : NULL, data);
    } else {
        json_decref(data);
    }

    send_answer(call, status, answer);
}


void
ngx_http_scrubbe_fail(ngx_http_scrubbe_call_t *call,
                      ngx_http_scrubbe_outcome_t outcome)
{
    ngx_http_scrubbe_fail_with(call, outcome, NULL);
}


bool
ngx_http_scrubbe_reject_body(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_fields_t *body = &call->body;

    if (!body->wrong) {
        return false;
    }

    send_answer(call, ngx_http_scrubbe_refuse(call->check, SCRUBBE_BAD_REQUEST),
                ngx_http_scrubbe_json_answer(false, body->message,
                                             body->errors ? "errors" : NULL,
                                             json_incref(body->errors)));

    return true;
}
