/*
 * POST login. Its steps, in order:
 *
 *     read_credentials   before the check, which counts by the email too
 *     find_user          unless another site is trying to sign a browser in
 *     verify_password    on a thread; an unknown user costs the same
 *     count_guess        in failed_login, against brute force
 *     begin_session
 *     answer_login
 */

#include "api/answer.h"
#include "api/audit.h"
#include "api/passwords.h"
#include "api/records.h"
#include "api/steps.h"
#include "api/tokens.h"
#include "gate/cors.h"
#include "gate/session_cookie.h"
#include "text/user_agent.h"

typedef struct {
    ngx_str_t email;
    ngx_str_t password;
    bool wants_cookie;
    bool wants_tokens;   /* beside the cookie */
    scrubbe_user_t user; /* has no id if the email is unknown */
    ngx_http_scrubbe_verification_t verification;
    scrubbe_session_t session;
    u_char user_agent[SCRUBBE_USER_AGENT_MAX];
} login_t;

#define is_accepted(login) ((login)->verification.right && (login)->user.active)

static void read_credentials(ngx_http_scrubbe_call_t *call);
static void find_user(ngx_http_scrubbe_call_t *call);
static void verify_password(ngx_http_scrubbe_call_t *call);
static void count_guess(ngx_http_scrubbe_call_t *call);
static void begin_session(ngx_http_scrubbe_call_t *call);
static void note_client(ngx_http_scrubbe_call_t *call);
static void answer_login(ngx_http_scrubbe_call_t *call);
static json_t *tokens_json(const ngx_http_scrubbe_call_t *call);
static void refuse_login(ngx_http_scrubbe_call_t *call,
                         ngx_http_scrubbe_outcome_t outcome);
static const char *failure_reason(const login_t *login);

const ngx_http_scrubbe_route_t ngx_http_scrubbe_login_routes[] = {
    { .methods = NGX_HTTP_POST,
      .path = "login",
      .audience = NGX_HTTP_SCRUBBE_FOR_ANYONE,
      .groups = NGX_HTTP_SCRUBBE_AUTH | NGX_HTTP_SCRUBBE_FAILED_LOGIN,
      .peeks = NGX_HTTP_SCRUBBE_FAILED_LOGIN,
      .before_check = read_credentials,
      .handler = find_user,
      .flow_size = sizeof(login_t) },

    { .path = NULL },
};


static void
read_credentials(ngx_http_scrubbe_call_t *call)
{
    login_t *login = call->flow;

    (void) ngx_http_scrubbe_read_email(&call->body, "email", SCRUBBE_REQUIRED,
                                       &login->email);
    (void) ngx_http_scrubbe_read_string(&call->body, "password",
                                        SCRUBBE_REQUIRED, &login->password);

    call->check->account = login->email;

    if (call->check->conf->session != NULL) {
        (void) ngx_http_scrubbe_read_flag(&call->body, "cookie",
                                          &login->wants_cookie);
    }

    if (login->wants_cookie) {
        (void) ngx_http_scrubbe_read_flag(&call->body, "tokens",
                                          &login->wants_tokens);
    }
}


static void
find_user(ngx_http_scrubbe_call_t *call)
{
    login_t *login = call->flow;

    if (login->wants_cookie && ngx_http_scrubbe_is_cross_site(call->request)) {
        ngx_http_scrubbe_fail(call, SCRUBBE_CROSS_SITE_LOGIN);
        return;
    }

    call->changed_user = &login->user;
    scrubbe_store_find_user(ngx_http_scrubbe_on_result(call, verify_password),
                            login->email, &login->user);
}


/* A disabled user costs what an unknown one does, and is never rehashed. */
static void
verify_password(ngx_http_scrubbe_call_t *call)
{
    login_t *login = call->flow;
    ngx_str_t hash =
        login->user.active ? login->user.password_hash : scrubbe_literal("");

    ngx_http_scrubbe_verify_password(call, login->email, login->password, hash,
                                     &login->verification, count_guess);
}


static void
count_guess(ngx_http_scrubbe_call_t *call)
{
    const login_t *login = call->flow;

    ngx_http_scrubbe_count_guess(call, login->email, !is_accepted(login),
                                 begin_session);
}


static void
begin_session(ngx_http_scrubbe_call_t *call)
{
    login_t *login = call->flow;

    if (!is_accepted(login)) {
        refuse_login(call, SCRUBBE_LOGIN_FAILED);

    } else if (!login->user.verified) {
        refuse_login(call, login->user.unverified_import
                               ? SCRUBBE_IMPORT_UNVERIFIED
                               : SCRUBBE_EMAIL_UNVERIFIED);

    } else {
        note_client(call);
        scrubbe_store_begin_session(
            ngx_http_scrubbe_on_result(call, answer_login), &login->user,
            login->verification.new_hash, &call->conf->lifetimes,
            &login->session);
    }
}


static void
note_client(ngx_http_scrubbe_call_t *call)
{
    const ngx_table_elt_t *user_agent = call->request->headers_in.user_agent;
    login_t *login = call->flow;

    login->session.address = call->request->connection->addr_text;

    if (user_agent != NULL) {
        login->session.user_agent =
            scrubbe_printable_user_agent(user_agent->value, login->user_agent);
    }
}


static void
answer_login(ngx_http_scrubbe_call_t *call)
{
    const login_t *login = call->flow;
    json_t *data;

    if (call->status != SCRUBBE_STORE_OK) {
        refuse_login(call, SCRUBBE_LOGIN_FAILED);
        return;
    }

    scrubbe_measure_login(true);
    ngx_http_scrubbe_audit(
        call, "login.succeeded", &login->user,
        login->wants_cookie ? json_pack("{sb}", "cookie", true) : NULL);

    if (login->wants_cookie
        && !ngx_http_scrubbe_set_cookie(call->request, &login->session))
    {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    data = json_pack("{so}", "user", ngx_http_scrubbe_user_json(&login->user));

    if (!login->wants_cookie || login->wants_tokens) {
        data = scrubbe_json_with(data, tokens_json(call));
    }

    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Login successful", data);
}


/* Existing web clients read the pair from "tokens". */
static json_t *
tokens_json(const ngx_http_scrubbe_call_t *call)
{
    const login_t *login = call->flow;
    json_t *tokens =
        ngx_http_scrubbe_new_tokens(call->conf, &login->user, &login->session);
    json_t *pair =
        json_pack("{s{sO sO}}", "tokens", "accessToken",
                  json_object_get(tokens, "accessToken"), "refreshToken",
                  json_object_get(tokens, "refreshToken"));

    return scrubbe_json_with(pair, tokens);
}


/* An unknown email is not logged: people type passwords into that field. */
static void
refuse_login(ngx_http_scrubbe_call_t *call, ngx_http_scrubbe_outcome_t outcome)
{
    const login_t *login = call->flow;
    const char *reason = failure_reason(login);

    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, call->request->connection->log, 0,
                   "scrubbe api login refused: %s", reason);

    scrubbe_measure_login(false);
    ngx_http_scrubbe_audit(call, "login.failed",
                           login->user.id.len > 0 ? &login->user : NULL,
                           json_pack("{ss}", "reason", reason));
    ngx_http_scrubbe_fail(call, outcome);
}


static const char *
failure_reason(const login_t *login)
{
    if (login->user.id.len == 0) {
        return "unknown_user";
    }

    if (!login->user.active) {
        return "user_disabled";
    }

    if (!login->verification.right) {
        return "wrong_password";
    }

    return login->user.verified ? "user_changed" : "email_unverified";
}
