#include "api/monitoring.h"
#include "api/call.h"

#include "store/ping.h"

#define PROMETHEUS_TYPE "text/plain; version=0.0.4; charset=utf-8"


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


static void
answer_healthy(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Healthy", json_null());
}


static void
ask_redis(ngx_http_scrubbe_call_t *call)
{
    scrubbe_store_ping(ngx_http_scrubbe_then(call, answer_healthy));
}


ngx_int_t
ngx_http_scrubbe_serve_health(ngx_http_request_t *r)
{
    return serve(r, ask_redis);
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


ngx_int_t
ngx_http_scrubbe_serve_metrics(ngx_http_request_t *r)
{
    return serve(r, answer_metrics);
}
