/* login, refresh-token and logout. */

#include "api/audit.h"
#include "api/records.h"

#include "gate/caller.h"

#define FAILED_LOGIN NGX_HTTP_SCRUBBE_FAILED_LOGIN

#define was_refused(call) ngx_http_scrubbe_refuses((call)->check->outcome)


static json_t *
sign(const ngx_http_scrubbe_call_t *call, scrubbe_token_claims_t claims)
{
    char *token = scrubbe_token_sign(call->conf->keyring, &claims);
    json_t *value = token != NULL ? json_string(token) : NULL;

    free(token);

    return value;
}


/* For call->session; call->user has to have the id, email and roles. */
static json_t *
new_tokens(const ngx_http_scrubbe_call_t *call)
{
    const scrubbe_lifetimes_t *lifetimes = &call->conf->lifetimes;
    const scrubbe_session_t *login = &call->session;

    /* Where it is the longer-lived token, it is dated like the login. */
    time_t now =
        lifetimes->access >= lifetimes->refresh ? login->issued : ngx_time();

    scrubbe_token_claims_t access = {
        .use = SCRUBBE_ACCESS_TOKEN,
        .session = &login->ref,
        .user_id = call->user.id,
        .email = call->user.email,
        .roles = call->user.roles,
        .issued = now,
        .expires = ngx_min(now + lifetimes->access, login->expires),
    };
    scrubbe_token_claims_t renewal = {
        .use = SCRUBBE_REFRESH_TOKEN,
        .session = &login->ref,
        .user_id = call->user.id,
        .issued = login->issued,
        .expires = ngx_min(login->issued + lifetimes->refresh, login->ends),
    };

    return json_pack("{so so sI}", "accessToken", sign(call, access),
                     "refreshToken", sign(call, renewal), "expiresIn",
                     (json_int_t) (access.expires - access.issued));
}


static const char *
failure_reason(const ngx_http_scrubbe_call_t *call)
{
    if (call->user.id.len == 0) {
        return "unknown_user";
    }

    if (!call->user.active) {
        return "user_disabled";
    }

    if (!call->password_right) {
        return "wrong_password";
    }

    return call->user.verified ? "user_changed" : "email_unverified";
}


/* An unknown email is not logged: people type passwords into that field. */
static void
refuse_login(ngx_http_scrubbe_call_t *call, ngx_http_scrubbe_outcome_t outcome)
{
    scrubbe_measure_login(false);
    ngx_http_scrubbe_audit(call, "login.failed",
                           call->user.id.len > 0 ? &call->user : NULL,
                           json_pack("{ss}", "reason", failure_reason(call)));
    ngx_http_scrubbe_fail(call, outcome);
}


static void
answer_login(ngx_http_scrubbe_call_t *call)
{
    json_t *tokens, *data;

    if (call->status != SCRUBBE_STORE_OK) {
        refuse_login(call, SCRUBBE_LOGIN_FAILED);
        return;
    }

    scrubbe_measure_login(true);
    ngx_http_scrubbe_audit(call, "login.succeeded", &call->user, NULL);
    tokens = new_tokens(call);

    /* Existing web clients read the pair from "tokens". */
    data = json_pack("{so s{sO sO}}", "user",
                     ngx_http_scrubbe_user_json(&call->user), "tokens",
                     "accessToken", json_object_get(tokens, "accessToken"),
                     "refreshToken", json_object_get(tokens, "refreshToken"));

    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Login successful",
                             scrubbe_json_with(data, tokens));
}


static bool
is_accepted(const ngx_http_scrubbe_call_t *call)
{
    return call->password_right && call->user.active;
}


static void
begin_login(ngx_http_scrubbe_call_t *call)
{
    if (!is_accepted(call)) {
        refuse_login(call, SCRUBBE_LOGIN_FAILED);

    } else if (!call->user.verified) {
        refuse_login(call, SCRUBBE_EMAIL_UNVERIFIED);

    } else {
        scrubbe_store_begin_session(
            ngx_http_scrubbe_then_whatever(call, answer_login), &call->user,
            call->new_hash, &call->conf->lifetimes, &call->session);
    }
}


static void
count_failure(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_count_guess(call, call->check->account, !is_accepted(call),
                                 begin_login);
}


/* A disabled user costs what an unknown one does, and is never rehashed. */
static void
verify_password(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_verify_password(
        call, call->password,
        call->user.active ? call->user.password_hash : scrubbe_literal(""),
        count_failure);
}


static void
prepare_login(ngx_http_scrubbe_call_t *call)
{
    (void) ngx_http_scrubbe_read_email(&call->body, "email", SCRUBBE_REQUIRED,
                                       &call->check->account);
    (void) ngx_http_scrubbe_read_string(&call->body, "password",
                                        SCRUBBE_REQUIRED, &call->password);
}


static void
log_in(ngx_http_scrubbe_call_t *call)
{
    scrubbe_store_find_user(
        ngx_http_scrubbe_then_whatever(call, verify_password),
        call->check->account, &call->user);
}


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
prepare_refresh(ngx_http_scrubbe_call_t *call)
{
    take_refresh_token(call, SCRUBBE_REQUIRED);
}


/* Whatever the limits say, a refresh token that is reused ends its login. */
static bool
has_live_login(const ngx_http_scrubbe_call_t *call)
{
    return ngx_http_scrubbe_is_revocable(call->check->caller);
}


static void
answer_refresh(ngx_http_scrubbe_call_t *call)
{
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

    tokens = new_tokens(call);

    if (tokens != NULL) {
        scrubbe_store_session_delivered(call->store, &call->session.ref);
    }

    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Token refreshed", tokens);
}


static void
refresh(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_caller_t *caller = call->check->caller;
    scrubbe_store_t *store =
        ngx_http_scrubbe_then_whatever(call, answer_refresh);

    call->user.id = caller->identity.user_id;
    call->user.email = caller->identity.email;
    call->user.roles = caller->identity.roles;
    call->session.ref = caller->session;

    if (was_refused(call)) {
        scrubbe_store_detect_reuse(store, &call->conf->lifetimes,
                                   &call->session);
    } else {
        scrubbe_store_refresh_session(store, &call->conf->lifetimes,
                                      &call->session);
    }
}


static void
prepare_logout(ngx_http_scrubbe_call_t *call)
{
    take_refresh_token(call, SCRUBBE_OPTIONAL);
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


static void
answer_logout(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_audit_own(call, "login.ended", NULL);
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Logged out", json_null());
}


static void
log_out(ngx_http_scrubbe_call_t *call)
{
    scrubbe_store_end_session(ngx_http_scrubbe_then(call, answer_logout),
                              &call->check->caller->session);
}


const ngx_http_scrubbe_route_t ngx_http_scrubbe_login_routes[] = {
    { .methods = NGX_HTTP_POST,
      .path = "login",
      .audience = NGX_HTTP_SCRUBBE_FOR_ANYONE,
      .groups = NGX_HTTP_SCRUBBE_AUTH | FAILED_LOGIN,
      .peeks = FAILED_LOGIN,
      .prepare = prepare_login,
      .handler = log_in },

    { .methods = NGX_HTTP_POST,
      .path = "refresh-token",
      .audience = NGX_HTTP_SCRUBBE_FOR_USERS,
      .prepare = prepare_refresh,
      .overrules = has_live_login,
      .handler = refresh },

    { .methods = NGX_HTTP_POST,
      .path = "logout",
      .audience = NGX_HTTP_SCRUBBE_FOR_USERS,
      .prepare = prepare_logout,
      .overrules = has_signed_token,
      .handler = log_out },

    { .path = NULL },
};
