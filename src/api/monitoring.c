#include "api/monitoring.h"
#include "api/answer.h"
#include "api/dispatch.h"
#include "api/steps.h"

#include "store/ping.h"

#define PROMETHEUS_TYPE "text/plain; version=0.0.4; charset=utf-8"

static void ask_redis(ngx_http_scrubbe_call_t *call);
static void answer_health(ngx_http_scrubbe_call_t *call);
static bool demands_writes(ngx_http_request_t *r);
static void answer_metrics(ngx_http_scrubbe_call_t *call);


static ngx_int_t
serve(ngx_http_request_t *r, ngx_http_scrubbe_step_pt handler)
{
    ngx_http_scrubbe_call_t *call = ngx_http_scrubbe_call_create(r);

    if (call == NULL) {
        return NGX_HTTP_INTERNAL_SERVER_ERROR;
    }

    r->main->count++;

    if (r->method & (NGX_HTTP_GET | NGX_HTTP_HEAD)) {
        handler(call);

    } else {
        call->match.allowed = NGX_HTTP_GET;
        ngx_http_scrubbe_answer_no_route(call);
    }

    return NGX_DONE;
}


ngx_int_t
ngx_http_scrubbe_serve_health(ngx_http_request_t *r)
{
    return serve(r, ask_redis);
}


static void
ask_redis(ngx_http_scrubbe_call_t *call)
{
    call->flow = ngx_palloc(call->request->pool, sizeof(bool));

    if (call->flow != NULL) {
        scrubbe_store_ping(ngx_http_scrubbe_on_success(call, answer_health),
                           call->flow);
    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
    }
}


/* A full Redis is the same for every gateway: a balancer must keep them. */
static void
answer_health(ngx_http_scrubbe_call_t *call)
{
    const bool *writable = call->flow;
    json_t *data = json_pack("{sb}", "writable", *writable);

    if (*writable) {
        ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Healthy", data);

    } else if (demands_writes(call->request)) {
        ngx_http_scrubbe_fail_with(call, SCRUBBE_NOT_WRITABLE, data);

    } else {
        ngx_http_scrubbe_succeed(call, NGX_HTTP_OK,
                                 "Redis answers, but takes no writes", data);
    }
}


static bool
demands_writes(ngx_http_request_t *r)
{
    ngx_str_t value;

    return ngx_http_arg(r, (u_char *) "writes", sizeof("writes") - 1, &value)
               == NGX_OK
           && (scrubbe_text_equal(value, scrubbe_literal("1"))
               || scrubbe_text_equal_nocase(value, scrubbe_literal("true")));
}


ngx_int_t
ngx_http_scrubbe_serve_metrics(ngx_http_request_t *r)
{
    return serve(r, answer_metrics);
}


static void
answer_metrics(ngx_http_scrubbe_call_t *call)
{
    ngx_http_request_t *r = call->request;
    ngx_str_t text;

    if (!scrubbe_metrics_text(r->pool, &text)) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    ngx_http_finalize_request(
        r, ngx_http_scrubbe_send(r, NGX_HTTP_OK,
                                 scrubbe_literal(PROMETHEUS_TYPE), text));
}
