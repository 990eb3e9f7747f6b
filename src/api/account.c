/* me and change-password. */

#include "api/audit.h"
#include "api/forget.h"
#include "api/records.h"


static void
fetch_caller(ngx_http_scrubbe_call_t *call, ngx_http_scrubbe_step_pt next)
{
    scrubbe_store_get_user(ngx_http_scrubbe_then(call, next),
                           &call->check->caller->session.user, &call->user);
}


static void
answer_me(ngx_http_scrubbe_call_t *call)
{
    json_t *scopes = json_pack("{so}", "scopes",
                               scrubbe_json_words(call->check->caller->scopes));

    ngx_http_scrubbe_succeed(
        call, NGX_HTTP_OK, "Current user",
        scrubbe_json_with(ngx_http_scrubbe_user_json(&call->user), scopes));
}


static void
show_me(ngx_http_scrubbe_call_t *call)
{
    fetch_caller(call, answer_me);
}


static void
answer_changed(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Password changed",
                             json_null());
}


static void
on_changed(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_audit_own(call, "password.changed", NULL);
    ngx_http_scrubbe_forget_failed_logins(call, answer_changed);
}


static void
store_password(ngx_http_scrubbe_call_t *call)
{
    scrubbe_store_set_password(ngx_http_scrubbe_then(call, on_changed),
                               &call->user, call->new_hash,
                               &call->check->caller->session);
}


static void
refuse_guess(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_fail(call, SCRUBBE_WRONG_PASSWORD);
}


static void
act_on_guess(ngx_http_scrubbe_call_t *call)
{
    if (call->password_right) {
        ngx_http_scrubbe_hash_password(call, call->new_password,
                                       store_password);
    } else {
        ngx_http_scrubbe_audit_own(call, "password.change_refused", NULL);
        ngx_http_scrubbe_count_guess(call, call->user.email, true,
                                     refuse_guess);
    }
}


/*
 * Anyone can use up the account's count, and the owner needs this route to end
 * a thief's login. So only the login's own wrong guesses stop a right one.
 */
static void
count_for_login(ngx_http_scrubbe_call_t *call, bool wrong,
                ngx_http_scrubbe_step_pt next)
{
    ngx_http_scrubbe_count_guess(
        call,
        scrubbe_text(call->check->caller->session.id, SCRUBBE_SESSION_ID_LEN),
        wrong, next);
}


static void
count_guess(ngx_http_scrubbe_call_t *call)
{
    count_for_login(call, !call->password_right, act_on_guess);
}


static void
verify_current_password(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_verify_password(call, call->password,
                                     call->user.password_hash, count_guess);
}


/* A login that is past its limit costs no hash. */
static void
look_at_guesses(ngx_http_scrubbe_call_t *call)
{
    count_for_login(call, false, verify_current_password);
}


static void
change_password(ngx_http_scrubbe_call_t *call)
{
    (void) ngx_http_scrubbe_read_string(&call->body, "currentPassword",
                                        SCRUBBE_REQUIRED, &call->password);
    (void) ngx_http_scrubbe_read_new_password(
        &call->body, "newPassword", SCRUBBE_REQUIRED, &call->new_password);

    if (!ngx_http_scrubbe_reject_body(call)) {
        fetch_caller(call, look_at_guesses);
    }
}


const ngx_http_scrubbe_route_t ngx_http_scrubbe_account_routes[] = {
    { .methods = NGX_HTTP_GET,
      .path = "me",
      .audience = NGX_HTTP_SCRUBBE_FOR_USERS,
      .handler = show_me },

    { .methods = NGX_HTTP_POST,
      .path = "change-password",
      .audience = NGX_HTTP_SCRUBBE_FOR_USERS,
      .groups = NGX_HTTP_SCRUBBE_RECOVERY,
      .handler = change_password },

    { .path = NULL },
};
