#include "api/tokens.h"


static json_t *
sign(const ngx_http_scrubbe_main_conf_t *conf, scrubbe_token_claims_t claims)
{
    char *token = scrubbe_token_sign(conf->keyring, &claims);
    json_t *value = token != NULL ? json_string(token) : NULL;

    free(token);

    return value;
}


json_t *
ngx_http_scrubbe_new_tokens(const ngx_http_scrubbe_main_conf_t *conf,
                            const scrubbe_user_t *user,
                            const scrubbe_session_t *session)
{
    const scrubbe_lifetimes_t *lifetimes = &conf->lifetimes;

    /* Where it is the longer-lived token, it is dated like the session. */
    time_t now =
        lifetimes->access >= lifetimes->refresh ? session->issued : ngx_time();

    scrubbe_token_claims_t access = {
        .use = SCRUBBE_ACCESS_TOKEN,
        .session = &session->ref,
        .user_id = user->id,
        .email = user->email,
        .roles = user->roles,
        .issued = now,
        .expires = ngx_min(now + lifetimes->access, session->expires),
    };
    scrubbe_token_claims_t refresh = {
        .use = SCRUBBE_REFRESH_TOKEN,
        .session = &session->ref,
        .user_id = user->id,
        .issued = session->issued,
        .expires = ngx_min(session->issued + lifetimes->refresh, session->ends),
    };

    return json_pack("{so so sI}", "accessToken", sign(conf, access),
                     "refreshToken", sign(conf, refresh), "expiresIn",
                     (json_int_t) (access.expires - access.issued));
}
