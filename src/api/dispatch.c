/*
 * Takes a call to its route's handler. Most routes go:
 *
 *     check, receive the body, recheck if that took time, handler
 *
 * One that has a before_check, as its credential is in the body, goes:
 *
 *     receive the body, before_check, check, handler
 */

#include "api/dispatch.h"
#include "api/answer.h"
#include "api/body.h"
#include "api/steps.h"

#include "auth/scopes.h"
#include "gate/headers.h"

#define BODY_MAX 16384

static ngx_http_scrubbe_requirement_t admin_scope = {
    .names = ngx_string(SCRUBBE_ADMIN_SCOPE)
};

static const ngx_http_scrubbe_rules_t audience_rules[] = {
    [NGX_HTTP_SCRUBBE_FOR_ADMINS] = { .takes = NGX_HTTP_SCRUBBE_TAKES_BOTH,
                                      .scopes = &admin_scope },
    [NGX_HTTP_SCRUBBE_FOR_USERS] = { .takes = NGX_HTTP_SCRUBBE_TAKES_BEARER },
    [NGX_HTTP_SCRUBBE_FOR_CALLERS] = { .takes = NGX_HTTP_SCRUBBE_TAKES_BOTH },
    [NGX_HTTP_SCRUBBE_FOR_ANYONE] = { .takes = 0 },
};

/* A request for no route is counted for whoever made it. */
static const ngx_http_scrubbe_rules_t no_route_rules = {
    .takes = NGX_HTTP_SCRUBBE_TAKES_BOTH | NGX_HTTP_SCRUBBE_TAKES_NONE
};

static void begin_call(ngx_http_scrubbe_call_t *call);
static void parse_and_check(ngx_http_scrubbe_call_t *call);
static void receive_and_handle(ngx_http_scrubbe_call_t *call);
static void recheck_and_handle(ngx_http_scrubbe_call_t *call);
static void parse_and_handle(ngx_http_scrubbe_call_t *call);
static void run_handler(ngx_http_scrubbe_call_t *call);
static void answer_route_off(ngx_http_scrubbe_call_t *call);


static bool
has_admin_key(const ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_state_t *state = call->check->state;
    const ngx_http_scrubbe_route_t *first =
        call->check->conf->api->route_tables[0];

    return first->audience == NGX_HTTP_SCRUBBE_FOR_ADMINS
           && call->conf->admin_key.len > 0 && state->bearer.count == 0
           && state->api_key.count == 1
           && scrubbe_secret_equal(state->api_key.value, call->conf->admin_key);
}


ngx_int_t
ngx_http_scrubbe_serve_routes(ngx_http_request_t *r)
{
    ngx_http_scrubbe_call_t *call = ngx_http_scrubbe_call_create(r);

    if (call == NULL || !ngx_http_scrubbe_route_call(call)) {
        return NGX_HTTP_INTERNAL_SERVER_ERROR;
    }

    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                   "scrubbe api route: %s",
                   call->match.route ? call->match.route->path : "none");

    r->main->count++;
    begin_call(call);

    return NGX_DONE;
}


static void
begin_call(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_route_t *route = call->match.route;
    ngx_http_scrubbe_step_pt next =
        route ? receive_and_handle : ngx_http_scrubbe_answer_no_route;
    ngx_http_scrubbe_check_t *check = call->check;

    check->rules = route ? &audience_rules[route->audience] : &no_route_rules;
    check->takes_cookie &= route != NULL && route->takes_cookie;
    call->body_max =
        route && route->own_body_max ? route->own_body_max : BODY_MAX;

    if (has_admin_key(call)) {
        ngx_log_debug0(NGX_LOG_DEBUG_HTTP, call->request->connection->log, 0,
                       "scrubbe api caller has the admin key");

        check->state->outcome = SCRUBBE_OK;
        next(call);
        return;
    }

    if (route != NULL) {
        check->spares_caller = route->spares_caller;
        check->reserve_covers = check->groups & ~route->groups;
        ngx_http_scrubbe_add_groups(call, route->groups, route->peeks);
    }

    if (route != NULL && route->missing_directive != NULL
        && route->missing_directive(call->conf))
    {
        ngx_http_scrubbe_run_check(call, answer_route_off);
        return;
    }

    /* A body that says it is too large is counted, and then refused unread. */
    if (route != NULL && route->before_check != NULL) {
        call->oversized =
            call->request->headers_in.content_length_n > call->body_max;

        if (!call->oversized) {
            ngx_http_scrubbe_receive_body(call, parse_and_check);
            return;
        }
    }

    ngx_http_scrubbe_run_check(call, next);
}


static void
parse_and_check(ngx_http_scrubbe_call_t *call)
{
    if (!ngx_http_scrubbe_parse_body(call)) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    call->match.route->before_check(call);
    ngx_http_scrubbe_run_check(call, run_handler);
}


static void
receive_and_handle(ngx_http_scrubbe_call_t *call)
{
    if (call->match.route->methods == NGX_HTTP_GET) {
        call->match.route->handler(call);
    } else {
        ngx_http_scrubbe_receive_body(call, recheck_and_handle);
    }
}


/* A body that is held back must not outlast a logout or the loss of a role. */
static void
recheck_and_handle(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_route_t *route = call->match.route;
    ngx_http_scrubbe_step_pt handle =
        route->own_body_max != 0 ? route->handler : parse_and_handle;

    if (call->body_late) {
        ngx_http_scrubbe_recheck(call, handle);
    } else {
        handle(call);
    }
}


static void
parse_and_handle(ngx_http_scrubbe_call_t *call)
{
    if (ngx_http_scrubbe_parse_body(call)) {
        run_handler(call);
    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
    }
}


static void
run_handler(ngx_http_scrubbe_call_t *call)
{
    if (!ngx_http_scrubbe_reject_body(call)) {
        call->match.route->handler(call);
    }
}


static void
answer_route_off(ngx_http_scrubbe_call_t *call)
{
    call->check->needed =
        scrubbe_text_of(call->match.route->missing_directive(call->conf));
    ngx_http_scrubbe_fail(call, SCRUBBE_ROUTE_OFF);
}


void
ngx_http_scrubbe_answer_no_route(ngx_http_scrubbe_call_t *call)
{
    ngx_http_request_t *r = call->request;
    ngx_str_t *allowed = &call->check->needed;

    if (call->match.allowed == 0) {
        ngx_http_scrubbe_fail(call, SCRUBBE_NO_ROUTE);

    } else if (ngx_http_scrubbe_method_names(r->pool, call->match.allowed,
                                             allowed)
               && ngx_http_scrubbe_add_header(r, "Allow", *allowed))
    {
        ngx_http_scrubbe_fail(call, SCRUBBE_WRONG_METHOD);

    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
    }
}
