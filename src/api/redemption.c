#include "api/redemption.h"
#include "api/answer.h"
#include "api/audit.h"
#include "api/passwords.h"
#include "api/steps.h"

static void choose_password(ngx_http_scrubbe_call_t *call);
static void use_up_secret(ngx_http_scrubbe_call_t *call);
static void audit_verification(ngx_http_scrubbe_call_t *call);


/* An unknown user takes the same steps, and has no secret that could match. */
void
ngx_http_scrubbe_test_secret(ngx_http_scrubbe_call_t *call,
                             ngx_http_scrubbe_step_pt next)
{
    ngx_http_scrubbe_redemption_t *flow = call->flow;

    flow->secret.user = &flow->user;

    if (!scrubbe_secret_hashes(call->request->pool, call->conf->hash_keys,
                               flow->user.revision, flow->text,
                               &flow->secret.hashes))
    {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    scrubbe_store_test_secret(ngx_http_scrubbe_on_result(call, next),
                              &flow->secret);
}


void
ngx_http_scrubbe_redeem_secret(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_redemption_t *flow = call->flow;

    call->changed_user = &flow->user;
    ngx_http_scrubbe_test_secret(call, choose_password);
}


/* Of a contested registration's passwords, any could be a stranger's. */
static void
choose_password(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_redemption_t *flow = call->flow;
    ngx_str_t password = flow->new_password;

    if (call->status != SCRUBBE_STORE_OK) {
        ngx_http_scrubbe_fail(call, flow->refusal);
        return;
    }

    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, call->request->connection->log, 0,
                   "scrubbe api mailed secret is right, contested:%d",
                   flow->secret.contested);

    if (password.len == 0 && flow->secret.contested) {
        password = scrubbe_text(flow->unknown_password,
                                sizeof(flow->unknown_password));

        if (!scrubbe_random_id(password.data, password.len)) {
            ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
            return;
        }
    }

    if (password.len > 0) {
        ngx_http_scrubbe_hash_password(call, flow->user.email, password,
                                       &flow->new_hash, use_up_secret);
    } else {
        use_up_secret(call);
    }
}


static void
use_up_secret(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_redemption_t *flow = call->flow;

    scrubbe_store_redeem_secret(
        ngx_http_scrubbe_on_result(call, audit_verification), &flow->secret,
        flow->new_hash);
}


static void
audit_verification(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_redemption_t *flow = call->flow;

    if (call->status != SCRUBBE_STORE_OK) {
        ngx_http_scrubbe_fail(call, flow->refusal);
        return;
    }

    if (flow->user.unverified_import) {
        ngx_http_scrubbe_audit(call, "user.keys_revoked", &flow->user, NULL);
    }

    if (!flow->user.verified) {
        ngx_http_scrubbe_audit_user(call, "user.verified", &flow->user);
    }

    flow->redeemed(call);
}
