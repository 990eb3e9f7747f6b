/* POST refresh-token and POST logout. Each may have its token in the body. */

#include "api/answer.h"
#include "api/audit.h"
#include "api/steps.h"
#include "api/tokens.h"

#include "gate/caller.h"
#include "gate/cors.h"
#include "gate/session_cookie.h"

typedef struct {
    scrubbe_user_t user; /* as much as the check has found */
    scrubbe_session_t session;
} refresh_t;

#define was_refused(call) ngx_http_scrubbe_refuses((call)->check->outcome)

static void read_refresh_token(ngx_http_scrubbe_call_t *call);
static bool has_live_session(const ngx_http_scrubbe_call_t *call);
static void refresh_session(ngx_http_scrubbe_call_t *call);
static void answer_refresh(ngx_http_scrubbe_call_t *call);
static void read_logout_token(ngx_http_scrubbe_call_t *call);
static bool has_signed_token(const ngx_http_scrubbe_call_t *call);
static void refuse_logout(ngx_http_scrubbe_call_t *call);
static void end_session(ngx_http_scrubbe_call_t *call);
static void answer_logout(ngx_http_scrubbe_call_t *call);

const ngx_http_scrubbe_route_t ngx_http_scrubbe_session_routes[] = {
    { .methods = NGX_HTTP_POST,
      .path = "refresh-token",
      .audience = NGX_HTTP_SCRUBBE_FOR_USERS,
      .before_check = read_refresh_token,
      .may_end_session = true,
      .overrides_refusal = has_live_session,
      .handler = refresh_session,
      .flow_size = sizeof(refresh_t) },

    { .methods = NGX_HTTP_POST,
      .path = "logout",
      .audience = NGX_HTTP_SCRUBBE_FOR_USERS,
      .takes_cookie = true,
      .before_check = read_logout_token,
      .may_end_session = true,
      .overrides_refusal = has_signed_token,
      .handler = end_session },

    { .path = NULL },
};


static void
take_refresh_token(ngx_http_scrubbe_call_t *call, ngx_http_scrubbe_need_t need)
{
    static ngx_http_scrubbe_caller_t unusable = { .outcome =
                                                      SCRUBBE_INTERNAL_ERROR };
    static ngx_http_scrubbe_caller_t absent = { .outcome =
                                                    SCRUBBE_TOKEN_MISSING };
    ngx_http_scrubbe_check_t *check = call->check;
    ngx_str_t token = ngx_null_string;

    (void) ngx_http_scrubbe_read_string(&call->body, "refreshToken", need,
                                        &token);

    if (token.len > 0) {
        check->caller = ngx_http_scrubbe_token_caller(
            call->request, scrubbe_text_trim(token), SCRUBBE_REFRESH_TOKEN);

        if (check->caller == NULL) {
            check->caller = &unusable;
        }

    } else if (need == SCRUBBE_REQUIRED) {
        /* So that a Bearer header does not stand in for it. */
        check->caller = &absent;
    }
}


static void
read_refresh_token(ngx_http_scrubbe_call_t *call)
{
    take_refresh_token(call, SCRUBBE_REQUIRED);
}


/* Whatever the limits say, a refresh token that is reused ends its session. */
static bool
has_live_session(const ngx_http_scrubbe_call_t *call)
{
    return ngx_http_scrubbe_is_revocable(call->check->caller);
}


static void
refresh_session(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_caller_t *caller = call->check->caller;
    const scrubbe_lifetimes_t *lifetimes = &call->conf->lifetimes;
    scrubbe_store_t *store = ngx_http_scrubbe_on_result(call, answer_refresh);
    refresh_t *refresh = call->flow;

    refresh->user.id = caller->identity.user_id;
    refresh->user.email = caller->identity.email;
    refresh->user.roles = caller->identity.roles;
    refresh->session.ref = caller->session;
    call->changed_user = &refresh->user;

    if (was_refused(call)) {
        scrubbe_store_detect_reuse(store, lifetimes, &refresh->session);
    } else {
        scrubbe_store_refresh_session(store, lifetimes, &refresh->session);
    }
}


static void
answer_refresh(ngx_http_scrubbe_call_t *call)
{
    const refresh_t *refresh = call->flow;
    json_t *tokens;

    if (call->status == SCRUBBE_STORE_TOKEN_REUSED) {
        ngx_http_scrubbe_audit_own(call, "login.token_reused", NULL);
    }

    if (call->status != SCRUBBE_STORE_OK) {
        ngx_http_scrubbe_fail(call,
                              ngx_http_scrubbe_record_outcome(call->status));
        return;
    }

    if (was_refused(call)) {
        ngx_http_scrubbe_fail(call, call->check->outcome);
        return;
    }

    tokens = ngx_http_scrubbe_new_tokens(call->conf, &refresh->user,
                                         &refresh->session);

    if (tokens != NULL) {
        scrubbe_store_session_delivered(call->store, &refresh->session.ref);
    }

    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Token refreshed", tokens);
}


static void
read_logout_token(ngx_http_scrubbe_call_t *call)
{
    take_refresh_token(call, SCRUBBE_OPTIONAL);

    if (call->check->takes_cookie && !call->body.wrong) {
        call->if_refused = refuse_logout;
    }
}


/* No limit refuses a logout, nor a Redis that is too full to count it. */
static bool
has_signed_token(const ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_caller_t *caller = call->check->caller;

    return caller != NULL
           && (caller->outcome == SCRUBBE_OK
               || caller->outcome == SCRUBBE_UNDECIDED);
}


/* A cookie whose session has ended is of no more use to the browser. */
static void
refuse_logout(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_caller_t *caller = call->check->caller;
    bool is_stale = caller != NULL
                    && caller->method == NGX_HTTP_SCRUBBE_BY_COOKIE
                    && ngx_http_scrubbe_outcomes[caller->outcome].bad_credential
                    && !ngx_http_scrubbe_is_cross_site(call->request);

    ngx_http_scrubbe_fail(
        call, is_stale && !ngx_http_scrubbe_clear_cookie(call->request)
                  ? SCRUBBE_INTERNAL_ERROR
                  : call->check->outcome);
}


static void
end_session(ngx_http_scrubbe_call_t *call)
{
    scrubbe_store_end_session(ngx_http_scrubbe_on_success(call, answer_logout),
                              ngx_http_scrubbe_session_of(call));
}


/* A token may have ended the session, and the cookie be of another. */
static bool
clear_ended_cookie(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_caller_t *cookie = NULL;

    if (call->check->takes_cookie
        && !ngx_http_scrubbe_cookie_caller(call->check, &cookie))
    {
        return false;
    }

    return cookie == NULL
           || !scrubbe_text_equal(
               scrubbe_session_id_text(&cookie->session),
               scrubbe_session_id_text(ngx_http_scrubbe_session_of(call)))
           || ngx_http_scrubbe_clear_cookie(call->request);
}


static void
answer_logout(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_audit_own(call, "login.ended", NULL);

    if (!clear_ended_cookie(call)) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Logged out", json_null());
}
