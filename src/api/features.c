/* GET features: what a sign-in page may offer. */

#include "api/answer.h"

#include "gate/session_cookie.h"

static void answer_features(ngx_http_scrubbe_call_t *call);

const ngx_http_scrubbe_route_t ngx_http_scrubbe_feature_routes[] = {
    { .methods = NGX_HTTP_GET,
      .path = "features",
      .audience = NGX_HTTP_SCRUBBE_FOR_ANYONE,
      .handler = answer_features },
    { .path = NULL },
};


static void
answer_features(ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_session_conf_t *session = call->check->conf->session;
    bool has_mail = call->conf->outbox != NULL;
    bool has_domain = session != NULL && session->domain.len > 0;
    bool has_cookie =
        session != NULL && ngx_http_scrubbe_has_signed_cookie(call->check);
    json_int_t days = call->conf->history_days;

    /* clang-format off */
    json_t *features = json_pack(
        "{sb sb sb sb so* so* so*}",
        "mail", has_mail,
        "registration", has_mail && call->conf->registration_roles.len > 0,
        "sessions", session != NULL,
        "usageHistory", days > 0,
        "usageHistoryDays", days > 0 ? json_integer(days) : NULL,
        "hasCookie", has_cookie ? json_true() : NULL,
        "sessionDomain", has_domain ? scrubbe_json_text(session->domain) : NULL);
    /* clang-format on */

    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Features", features);
}
