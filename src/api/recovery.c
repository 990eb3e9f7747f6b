/* register, verify_email, resend_otp, forgot-password and reset-password. */

#include "api/audit.h"
#include "api/errands.h"
#include "api/forget.h"

#include "store/recovery.h"

#define RECIPIENT_GROUPS NGX_HTTP_SCRUBBE_BY_RECIPIENT

#define UNKNOWN_PASSWORD_LEN 32

/* The call's data, on the routes that take a code or a reset token. */
typedef struct {
    scrubbe_secret_t secret;
    ngx_str_t text;
    ngx_http_scrubbe_outcome_t refusal;
    ngx_http_scrubbe_step_pt redeemed;
    u_char unknown_password[UNKNOWN_PASSWORD_LEN];
} proof_t;


static const char *
lacks_mail(const ngx_http_scrubbe_main_conf_t *conf)
{
    return conf->outbox == NULL ? "scrubbe_mail" : NULL;
}


static const char *
lacks_registration(const ngx_http_scrubbe_main_conf_t *conf)
{
    if (conf->registration_roles.len > 0) {
        return lacks_mail(conf);
    }

    return conf->outbox == NULL ? "scrubbe_mail and scrubbe_registration"
                                : "scrubbe_registration";
}


static void
answer_errand(ngx_http_scrubbe_call_t *call, bool started, ngx_uint_t status,
              const char *message)
{
    if (started) {
        ngx_http_scrubbe_succeed(call, status, message, json_null());
    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_BUSY);
    }
}


static void
read_recipient(ngx_http_scrubbe_call_t *call)
{
    (void) ngx_http_scrubbe_read_email(&call->body, "email", SCRUBBE_REQUIRED,
                                       &call->check->account);
}


static void
forgot_password(ngx_http_scrubbe_call_t *call)
{
    answer_errand(call, ngx_http_scrubbe_mail_link_later(call), NGX_HTTP_OK,
                  "If that address has an account, a link to reset its "
                  "password is on its way");
}


static void
prepare_registration(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_fields_t *body = &call->body;

    read_recipient(call);
    (void) ngx_http_scrubbe_read_new_password(
        body, "password", SCRUBBE_REQUIRED, &call->new_password);
    (void) ngx_http_scrubbe_read_name(body, "firstName", SCRUBBE_OPTIONAL,
                                      &call->user.first_name);
    (void) ngx_http_scrubbe_read_name(body, "lastName", SCRUBBE_OPTIONAL,
                                      &call->user.last_name);

    /* No mail will go, so none counts against its recipient. */
    if (body->wrong) {
        call->check->account.len = 0;
    }
}


static void
answer_registration(ngx_http_scrubbe_call_t *call)
{
    answer_errand(call, ngx_http_scrubbe_register_later(call), NGX_HTTP_CREATED,
                  "Registration received: check your mail for the code");
}


static void
register_user(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_hash_password(call, call->new_password,
                                   answer_registration);
}


/* Sets the check's account, or else the id of call->user. */
static void
read_registrant(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_fields_t *body = &call->body;

    if (ngx_http_scrubbe_field(body, "email", SCRUBBE_OPTIONAL) != NULL) {
        read_recipient(call);

    } else if (ngx_http_scrubbe_field(body, "userId", SCRUBBE_OPTIONAL)) {
        (void) ngx_http_scrubbe_read_user_id(body, "userId", SCRUBBE_REQUIRED,
                                             &call->user.id);

    } else if (body->object != NULL) {
        ngx_http_scrubbe_add_problem(body, "email", "or userId is required");
    }
}


/*
 * Where there is no such user, call->user still gets a handle. An id that was
 * sent leaves call->user, which the audit log may show.
 */
static void
fetch_registrant(ngx_http_scrubbe_call_t *call, ngx_http_scrubbe_step_pt next)
{
    scrubbe_store_t *store = ngx_http_scrubbe_then_whatever(call, next);
    scrubbe_user_t *user = &call->user;
    ngx_str_t email = call->check->account;

    if (!scrubbe_handle_of(email.len > 0 ? email : user->id, &user->handle)) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);

    } else if (email.len > 0) {
        scrubbe_store_find_user(store, email, user);

    } else {
        user->id.len = 0;
        scrubbe_store_get_user(store, &user->handle, user);
    }
}


/* An id is counted by itself, or a 429 would tell whose id it is. */
static void
prepare_resend(ngx_http_scrubbe_call_t *call)
{
    read_registrant(call);

    if (call->user.id.len > 0) {
        call->check->account = call->user.id;
    }
}


static void
resend_code(ngx_http_scrubbe_call_t *call)
{
    answer_errand(call, ngx_http_scrubbe_mail_code_later(call), NGX_HTTP_OK,
                  "If that account awaits verification, a new code is on its "
                  "way");
}


/* Answers, and returns true, unless the store has accepted the secret. */
static bool
reject_proof(ngx_http_scrubbe_call_t *call)
{
    const proof_t *proof = call->data;

    if (call->status == SCRUBBE_STORE_OK) {
        return false;
    }

    ngx_http_scrubbe_fail(call, proof->refusal);

    return true;
}


static void
on_redeemed(ngx_http_scrubbe_call_t *call)
{
    const proof_t *proof = call->data;

    if (reject_proof(call)) {
        return;
    }

    if (!call->user.verified) {
        ngx_http_scrubbe_audit_user(call, "user.verified", &call->user);
    }

    proof->redeemed(call);
}


static void
redeem(ngx_http_scrubbe_call_t *call)
{
    proof_t *proof = call->data;

    scrubbe_store_redeem_secret(
        ngx_http_scrubbe_then_whatever(call, on_redeemed), &proof->secret,
        call->new_hash);
}


/* Of a contested registration's passwords, any could be a stranger's. */
static void
settle_password(ngx_http_scrubbe_call_t *call)
{
    proof_t *proof = call->data;

    if (reject_proof(call)) {
        return;
    }

    if (call->new_password.len > 0) {
        ngx_http_scrubbe_hash_password(call, call->new_password, redeem);

    } else if (!proof->secret.contested) {
        redeem(call);

    } else if (scrubbe_random_id(proof->unknown_password, UNKNOWN_PASSWORD_LEN))
    {
        ngx_http_scrubbe_hash_password(
            call, scrubbe_text(proof->unknown_password, UNKNOWN_PASSWORD_LEN),
            redeem);

    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
    }
}


/* An unknown user takes the same steps, and has no secret that could match. */
static void
test_proof(ngx_http_scrubbe_call_t *call)
{
    proof_t *proof = call->data;

    proof->secret.user = &call->user;

    if (!scrubbe_secret_hashes(call->request->pool, call->conf->hash_keys,
                               call->user.revision, proof->text,
                               &proof->secret.hashes))
    {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    scrubbe_store_test_secret(
        ngx_http_scrubbe_then_whatever(call, settle_password), &proof->secret);
}


/* False once it has answered, for a wrong body or for lack of memory. */
static bool
begin_proof(ngx_http_scrubbe_call_t *call, const proof_t *proof)
{
    if (ngx_http_scrubbe_reject_body(call)) {
        return false;
    }

    call->data = ngx_palloc(call->request->pool, sizeof(*proof));

    if (call->data == NULL) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return false;
    }

    *(proof_t *) call->data = *proof;

    return true;
}


static void
answer_verified(ngx_http_scrubbe_call_t *call)
{
    const proof_t *proof = call->data;
    bool needs_password =
        proof->secret.contested && call->new_password.len == 0;

    ngx_http_scrubbe_succeed(
        call, NGX_HTTP_OK,
        needs_password ? "Email verified. It was registered with more than one "
                         "password, so none was kept: ask for a password reset"
                       : "Email verified",
        json_pack("{sb}", "needsPassword", needs_password));
}


/* A code that was sent as a number has lost its leading zeros. */
static void
read_code(ngx_http_scrubbe_fields_t *body, ngx_str_t *code)
{
    int64_t number;

    if (!json_is_number(ngx_http_scrubbe_field(body, "code", SCRUBBE_OPTIONAL)))
    {
        if (ngx_http_scrubbe_read_string(body, "code", SCRUBBE_REQUIRED, code))
        {
            *code = scrubbe_text_trim(*code);
        }

    } else if (ngx_http_scrubbe_read_number(body, "code",
                                            SCRUBBE_CODE_COUNT - 1, &number)
               && !scrubbe_code_of(body->pool, (uint32_t) number, code))
    {
        ngx_http_scrubbe_add_problem(body, "code", "could not be read");
    }
}


static void
verify_email(ngx_http_scrubbe_call_t *call)
{
    proof_t proof = { .secret.kind = SCRUBBE_SECRET_CODE,
                      .refusal = SCRUBBE_WRONG_CODE,
                      .redeemed = answer_verified };

    read_registrant(call);
    read_code(&call->body, &proof.text);
    (void) ngx_http_scrubbe_read_new_password(
        &call->body, "password", SCRUBBE_OPTIONAL, &call->new_password);

    if (begin_proof(call, &proof)) {
        fetch_registrant(call, test_proof);
    }
}


static void
answer_reset(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK,
                             "Password reset: log in with the new one",
                             json_null());
}


static void
forget_failed_logins(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_audit(call, "password.reset", &call->user, NULL);
    ngx_http_scrubbe_forget_failed_logins(call, answer_reset);
}


static void
reset_password(ngx_http_scrubbe_call_t *call)
{
    proof_t proof = { .secret.kind = SCRUBBE_SECRET_RESET_TOKEN,
                      .refusal = SCRUBBE_WRONG_RESET_TOKEN,
                      .redeemed = forget_failed_logins };

    if (ngx_http_scrubbe_read_string(&call->body, "token", SCRUBBE_REQUIRED,
                                     &proof.text))
    {
        proof.text = scrubbe_text_trim(proof.text);
    }

    (void) ngx_http_scrubbe_read_new_password(
        &call->body, "password", SCRUBBE_REQUIRED, &call->new_password);

    if (!begin_proof(call, &proof)) {
        return;
    }

    if (!scrubbe_reset_token_user(proof.text, &call->user.handle)) {
        ngx_http_scrubbe_fail(call, proof.refusal);
        return;
    }

    scrubbe_store_get_user(ngx_http_scrubbe_then_whatever(call, test_proof),
                           &call->user.handle, &call->user);
}


const ngx_http_scrubbe_route_t ngx_http_scrubbe_recovery_routes[] = {
    { .methods = NGX_HTTP_POST,
      .path = "register",
      .audience = NGX_HTTP_SCRUBBE_FOR_ANYONE,
      .lacks = lacks_registration,
      .groups = NGX_HTTP_SCRUBBE_RECOVERY | RECIPIENT_GROUPS,
      .prepare = prepare_registration,
      .handler = register_user },

    { .methods = NGX_HTTP_POST,
      .path = "verify_email",
      .audience = NGX_HTTP_SCRUBBE_FOR_ANYONE,
      .lacks = lacks_mail,
      .groups = NGX_HTTP_SCRUBBE_RECOVERY,
      .handler = verify_email },

    { .methods = NGX_HTTP_POST,
      .path = "resend_otp",
      .audience = NGX_HTTP_SCRUBBE_FOR_ANYONE,
      .lacks = lacks_mail,
      .groups = NGX_HTTP_SCRUBBE_EMAIL | RECIPIENT_GROUPS,
      .prepare = prepare_resend,
      .handler = resend_code },

    { .methods = NGX_HTTP_POST,
      .path = "forgot-password",
      .audience = NGX_HTTP_SCRUBBE_FOR_ANYONE,
      .lacks = lacks_mail,
      .groups = NGX_HTTP_SCRUBBE_EMAIL | RECIPIENT_GROUPS,
      .prepare = read_recipient,
      .handler = forgot_password },

    { .methods = NGX_HTTP_POST,
      .path = "reset-password",
      .audience = NGX_HTTP_SCRUBBE_FOR_ANYONE,
      .lacks = lacks_mail,
      .groups = NGX_HTTP_SCRUBBE_RECOVERY,
      .handler = reset_password },

    { .path = NULL },
};
