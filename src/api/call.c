/* Takes a request through its route: the check, the body, the handler. */

#include "api/call.h"
#include "api/audit.h"

#include "gate/headers.h"

#define BODY_MAX 16384

static ngx_http_scrubbe_requirement_t admin_scope = { .names = ngx_string(
                                                          "scrubbe:admin") };

static const ngx_http_scrubbe_rules_t audience_rules[] = {
    [NGX_HTTP_SCRUBBE_FOR_ADMINS] = { .takes = NGX_HTTP_SCRUBBE_TAKES_BOTH,
                                      .scopes = &admin_scope },
    [NGX_HTTP_SCRUBBE_FOR_USERS] = { .takes = NGX_HTTP_SCRUBBE_TAKES_BEARER },
    [NGX_HTTP_SCRUBBE_FOR_ANYONE] = { .takes = 0 },
};

/* A request for no route is counted for whoever made it. */
static const ngx_http_scrubbe_rules_t no_route_rules = {
    .takes = NGX_HTTP_SCRUBBE_TAKES_BOTH | NGX_HTTP_SCRUBBE_TAKES_NONE
};

static void on_checked(void *data);


ngx_http_scrubbe_call_t *
ngx_http_scrubbe_find_call(ngx_http_request_t *r)
{
    const ngx_http_scrubbe_check_t *check = ngx_http_scrubbe_current_check(r);

    return check != NULL && check->handler == on_checked ? check->data : NULL;
}


static void
take_next_step(void *data)
{
    ngx_http_scrubbe_call_t *call = data;

    call->next(call);
}


static void
answer_status(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_fail(call, ngx_http_scrubbe_record_outcome(call->status));
}


static void
on_stored(void *data, scrubbe_store_status_t status)
{
    ngx_http_scrubbe_call_t *call = data;

    call->status = status;

    if (status == SCRUBBE_STORE_UNAVAILABLE && call->store->has_sent_change) {
        ngx_http_scrubbe_audit_unconfirmed(call);
    }

    if (status == SCRUBBE_STORE_UNAVAILABLE
        || (status != SCRUBBE_STORE_OK && !call->handles_status))
    {
        call->next = answer_status;
    }

    ngx_http_scrubbe_resume(call->request, take_next_step, call);
}


scrubbe_store_t *
ngx_http_scrubbe_then(ngx_http_scrubbe_call_t *call,
                      ngx_http_scrubbe_step_pt next)
{
    call->next = next;
    call->handles_status = false;

    return call->store;
}


scrubbe_store_t *
ngx_http_scrubbe_then_whatever(ngx_http_scrubbe_call_t *call,
                               ngx_http_scrubbe_step_pt next)
{
    call->next = next;
    call->handles_status = true;

    return call->store;
}


/* A wrong body comes first only where it is why there is no credential. */
static void
on_checked(void *data)
{
    ngx_http_scrubbe_call_t *call = data;
    const ngx_http_scrubbe_route_t *route = call->match.route;
    ngx_http_scrubbe_outcome_t outcome = call->check->outcome;
    ngx_uint_t status = ngx_http_scrubbe_outcomes[outcome].status;
    bool about_credential =
        status == NGX_HTTP_UNAUTHORIZED || status == NGX_HTTP_FORBIDDEN;

    /* nginx has answered meanwhile, for a fault in the rest of the body. */
    if (call->oversized
        && (call->request->header_sent
            || ngx_http_scrubbe_find_call(call->request) != call))
    {
        return;
    }

    if (status == 0 || ((route == NULL || call->oversized) && about_credential)
        || (route != NULL && route->overrules != NULL
            && route->overrules(call)))
    {
        call->next(call);

    } else if (call->if_refused != NULL) {
        call->if_refused(call);

    } else if (!about_credential || !ngx_http_scrubbe_reject_body(call)) {
        ngx_http_scrubbe_fail(call, outcome);
    }
}


static void
run_check(ngx_http_scrubbe_call_t *call, ngx_http_scrubbe_step_pt next)
{
    call->next = next;

    if (ngx_http_scrubbe_check_run(call->check)) {
        on_checked(call);
    }
}


static void
add_groups(ngx_http_scrubbe_check_t *check, ngx_http_scrubbe_group_set_t groups,
           ngx_http_scrubbe_group_set_t peeks)
{
    /* "scrubbe_limit off" turns off the routes' own groups too. */
    if (check->conf->limits.groups != 0) {
        check->groups |= groups;
        check->peeks = peeks;
    }
}


void
ngx_http_scrubbe_count_guess(ngx_http_scrubbe_call_t *call, ngx_str_t by,
                             bool wrong, ngx_http_scrubbe_step_pt next)
{
    call->check->account = by;
    call->check->state->counted &=
        ~(ngx_http_scrubbe_group_set_t) NGX_HTTP_SCRUBBE_FAILED_LOGIN;
    call->check->groups = 0;
    add_groups(call->check, NGX_HTTP_SCRUBBE_FAILED_LOGIN,
               wrong ? 0 : NGX_HTTP_SCRUBBE_FAILED_LOGIN);
    run_check(call, next);
}


bool
ngx_http_scrubbe_is_only_uncounted(const ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_check_t *check = call->check;

    return check->outcome == SCRUBBE_REDIS_UNAVAILABLE && check->uncounted
           && ngx_http_scrubbe_is_revocable(check->caller);
}


void
ngx_http_scrubbe_confirm(ngx_http_scrubbe_call_t *call,
                         ngx_http_scrubbe_step_pt next)
{
    if (call->check->caller == NULL) {
        next(call);
        return;
    }

    ngx_http_scrubbe_check_doubt(call->check);
    run_check(call, next);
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


static void
answer_route_off(ngx_http_scrubbe_call_t *call)
{
    call->check->needed = scrubbe_text_of(call->match.route->lacks(call->conf));
    ngx_http_scrubbe_fail(call, SCRUBBE_ROUTE_OFF);
}


static void
run_handler(ngx_http_scrubbe_call_t *call)
{
    if (!ngx_http_scrubbe_reject_body(call)) {
        call->match.route->handler(call);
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


/* A body that is held back must not outlast a logout or the loss of a role. */
static void
confirm_and_handle(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_route_t *route = call->match.route;
    ngx_http_scrubbe_step_pt handle =
        route->own_body_max != 0 ? route->handler : parse_and_handle;

    if (call->body_late) {
        ngx_http_scrubbe_confirm(call, handle);
    } else {
        handle(call);
    }
}


static void
receive_and_handle(ngx_http_scrubbe_call_t *call)
{
    if (call->match.route->methods == NGX_HTTP_GET) {
        call->match.route->handler(call);
    } else {
        ngx_http_scrubbe_receive_body(call, confirm_and_handle);
    }
}


static void
prepare_and_check(ngx_http_scrubbe_call_t *call)
{
    if (!ngx_http_scrubbe_parse_body(call)) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    call->match.route->prepare(call);
    run_check(call, run_handler);
}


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


static void
begin(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_route_t *route = call->match.route;
    ngx_http_scrubbe_step_pt next =
        route ? receive_and_handle : ngx_http_scrubbe_answer_no_route;
    ngx_http_scrubbe_check_t *check = call->check;

    check->rules = route ? &audience_rules[route->audience] : &no_route_rules;
    call->body_max =
        route && route->own_body_max ? route->own_body_max : BODY_MAX;

    if (has_admin_key(call)) {
        check->state->outcome = SCRUBBE_OK;
        next(call);
        return;
    }

    if (route != NULL) {
        check->reserve_covers = check->groups & ~route->groups;
        add_groups(check, route->groups, route->peeks);
    }

    if (route != NULL && route->lacks != NULL && route->lacks(call->conf)) {
        run_check(call, answer_route_off);
        return;
    }

    /* A body that says it is too large is counted, and then refused unread. */
    if (route != NULL && route->prepare != NULL) {
        call->oversized =
            call->request->headers_in.content_length_n > call->body_max;

        if (!call->oversized) {
            ngx_http_scrubbe_receive_body(call, prepare_and_check);
            return;
        }
    }

    run_check(call, next);
}


ngx_http_scrubbe_call_t *
ngx_http_scrubbe_call_create(ngx_http_request_t *r)
{
    ngx_http_scrubbe_call_t *call = ngx_pcalloc(r->pool, sizeof(*call));

    if (call == NULL) {
        return NULL;
    }

    call->request = r;
    call->conf = ngx_http_scrubbe_main_conf(r);
    call->body.pool = r->pool;
    call->check = ngx_http_scrubbe_check_create(r);
    call->store =
        scrubbe_store_create(call->conf->redis, r->pool, on_stored, call);

    if (call->check == NULL || call->store == NULL) {
        return NULL;
    }

    return call;
}


ngx_int_t
ngx_http_scrubbe_serve_routes(ngx_http_request_t *r)
{
    ngx_http_scrubbe_call_t *call = ngx_http_scrubbe_call_create(r);

    if (call == NULL) {
        return NGX_HTTP_INTERNAL_SERVER_ERROR;
    }

    call->match = ngx_http_scrubbe_match_route(r);
    call->check->handler = on_checked;
    call->check->data = call;

    r->main->count++;
    begin(call);

    return NGX_DONE;
}
