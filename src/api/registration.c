/* POST register, POST resend_otp and POST verify_email. */

#include "api/answer.h"
#include "api/passwords.h"
#include "api/records.h"
#include "api/redemption.h"
#include "api/registration_task.h"
#include "api/steps.h"

typedef struct {
    scrubbe_user_t applicant;
    ngx_str_t password;
} registration_t;

typedef struct {
    ngx_str_t user_id; /* empty where an email was sent */
} resend_t;

static const char *
missing_registration(const ngx_http_scrubbe_main_conf_t *conf);
static void read_applicant(ngx_http_scrubbe_call_t *call);
static void hash_password(ngx_http_scrubbe_call_t *call);
static void answer_registration(ngx_http_scrubbe_call_t *call);
static void read_recipient(ngx_http_scrubbe_call_t *call);
static void resend_code(ngx_http_scrubbe_call_t *call);
static void verify_email(ngx_http_scrubbe_call_t *call);
static void read_code(ngx_http_scrubbe_fields_t *body, ngx_str_t *code);
static void answer_verified(ngx_http_scrubbe_call_t *call);

const ngx_http_scrubbe_route_t ngx_http_scrubbe_registration_routes[] = {
    { .methods = NGX_HTTP_POST,
      .path = "register",
      .audience = NGX_HTTP_SCRUBBE_FOR_ANYONE,
      .missing_directive = missing_registration,
      .groups = NGX_HTTP_SCRUBBE_RECOVERY | NGX_HTTP_SCRUBBE_BY_RECIPIENT,
      .before_check = read_applicant,
      .handler = hash_password,
      .flow_size = sizeof(registration_t) },

    { .methods = NGX_HTTP_POST,
      .path = "resend_otp",
      .audience = NGX_HTTP_SCRUBBE_FOR_ANYONE,
      .missing_directive = ngx_http_scrubbe_missing_mail,
      .groups = NGX_HTTP_SCRUBBE_EMAIL | NGX_HTTP_SCRUBBE_BY_RECIPIENT,
      .before_check = read_recipient,
      .handler = resend_code,
      .flow_size = sizeof(resend_t) },

    { .methods = NGX_HTTP_POST,
      .path = "verify_email",
      .audience = NGX_HTTP_SCRUBBE_FOR_ANYONE,
      .missing_directive = ngx_http_scrubbe_missing_mail,
      .groups = NGX_HTTP_SCRUBBE_RECOVERY,
      .handler = verify_email,
      .flow_size = sizeof(ngx_http_scrubbe_redemption_t) },

    { .path = NULL },
};


static const char *
missing_registration(const ngx_http_scrubbe_main_conf_t *conf)
{
    if (conf->registration_roles.len > 0) {
        return ngx_http_scrubbe_missing_mail(conf);
    }

    return conf->outbox == NULL ? "scrubbe_mail and scrubbe_registration"
                                : "scrubbe_registration";
}


/* Sets the check's account to the email, or else sets user_id. */
static void
read_email_or_id(ngx_http_scrubbe_call_t *call, ngx_str_t *user_id)
{
    ngx_http_scrubbe_fields_t *body = &call->body;

    if (ngx_http_scrubbe_field(body, "email", SCRUBBE_OPTIONAL) != NULL) {
        (void) ngx_http_scrubbe_read_email(body, "email", SCRUBBE_REQUIRED,
                                           &call->check->account);

    } else if (ngx_http_scrubbe_field(body, "userId", SCRUBBE_OPTIONAL)) {
        (void) ngx_http_scrubbe_read_user_id(body, "userId", SCRUBBE_REQUIRED,
                                             user_id);

    } else if (body->object != NULL) {
        ngx_http_scrubbe_add_problem(body, "email", "or userId is required");
    }
}


static void
read_applicant(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_fields_t *body = &call->body;
    registration_t *registration = call->flow;
    scrubbe_user_t *applicant = &registration->applicant;

    (void) ngx_http_scrubbe_read_email(body, "email", SCRUBBE_REQUIRED,
                                       &applicant->email);
    (void) ngx_http_scrubbe_read_new_password(
        body, "password", SCRUBBE_REQUIRED, &registration->password);
    (void) ngx_http_scrubbe_read_record(body, &scrubbe_user_table,
                                        SCRUBBE_USE_REGISTER,
                                        SCRUBBE_ALL_FIELDS, applicant);

    /* A wrong body sends no mail, so none counts against the recipient. */
    if (!body->wrong) {
        call->check->account = applicant->email;
    }
}


static void
hash_password(ngx_http_scrubbe_call_t *call)
{
    registration_t *registration = call->flow;
    scrubbe_user_t *applicant = &registration->applicant;

    ngx_http_scrubbe_hash_password(
        call, applicant->email, registration->password,
        &applicant->password_hash, answer_registration);
}


static void
answer_registration(ngx_http_scrubbe_call_t *call)
{
    const registration_t *registration = call->flow;
    bool started = ngx_http_scrubbe_register_later(
        call, &registration->applicant, registration->password);

    ngx_http_scrubbe_answer_task(
        call, started, NGX_HTTP_CREATED,
        "Registration received: check your mail for the code");
}


/* An id is counted by itself, or a 429 would tell whose id it is. */
static void
read_recipient(ngx_http_scrubbe_call_t *call)
{
    resend_t *resend = call->flow;

    read_email_or_id(call, &resend->user_id);

    if (resend->user_id.len > 0) {
        call->check->account = resend->user_id;
    }
}


static void
resend_code(ngx_http_scrubbe_call_t *call)
{
    const resend_t *resend = call->flow;

    ngx_http_scrubbe_answer_task(
        call, ngx_http_scrubbe_mail_code_later(call, resend->user_id),
        NGX_HTTP_OK,
        "If that account awaits verification, a new code is on its "
        "way");
}


static void
verify_email(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_redemption_t *flow = call->flow;
    ngx_str_t email, user_id = ngx_null_string;
    scrubbe_store_t *store;

    flow->secret.kind = SCRUBBE_SECRET_CODE;
    flow->refusal = SCRUBBE_WRONG_CODE;
    flow->redeemed = answer_verified;

    read_email_or_id(call, &user_id);
    read_code(&call->body, &flow->text);
    (void) ngx_http_scrubbe_read_new_password(
        &call->body, "password", SCRUBBE_OPTIONAL, &flow->new_password);

    if (ngx_http_scrubbe_reject_body(call)) {
        return;
    }

    email = call->check->account;
    store = ngx_http_scrubbe_on_result(call, ngx_http_scrubbe_redeem_secret);

    if (!scrubbe_handle_of(email.len > 0 ? email : user_id, &flow->user.handle))
    {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);

    } else if (email.len > 0) {
        scrubbe_store_find_user(store, email, &flow->user);

    } else {
        scrubbe_store_get_user(store, &flow->user.handle, &flow->user);
    }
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
answer_verified(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_redemption_t *flow = call->flow;
    bool needs_password = flow->secret.contested && flow->new_password.len == 0;

    ngx_http_scrubbe_succeed(
        call, NGX_HTTP_OK,
        needs_password ? "Email verified. It was registered with more than one "
                         "password, so none was kept: ask for a password reset"
                       : "Email verified",
        json_pack("{sb}", "needsPassword", needs_password));
}
