#include "issuer/issuer.h"

#include "options/options.h"


#define DEFAULT_REFRESH 300
#define REFRESH_MAX     86400
#define LEEWAY_MAX      3600

/* As written; one that is absent is empty. */
typedef struct {
    ngx_str_t jwks;
    ngx_str_t key;
    ngx_str_t audience;
    ngx_str_t roles_claim;
    ngx_str_t leeway;
    ngx_str_t ca_file;
    ngx_str_t refresh;
} parameters_t;


static bool
is_url(ngx_str_t jwks)
{
    return scrubbe_text_contains(jwks, scrubbe_literal("://"));
}


static char *
read_parameters(ngx_conf_t *cf, parameters_t *given)
{
    const scrubbe_option_t options[] = {
        { "jwks", &given->jwks },
        { "key", &given->key },
        { "audience", &given->audience },
        { "roles_claim", &given->roles_claim },
        { "leeway", &given->leeway },
        { "ca_file", &given->ca_file },
        { "refresh", &given->refresh },
        { NULL, NULL },
    };

    if (!scrubbe_options_read(cf, options, 2)) {
        return NGX_CONF_ERROR;
    }

    if ((given->jwks.len > 0) == (given->key.len > 0)) {
        return "needs either jwks=FILE|URL or key=FILE";
    }

    if (given->audience.len == 0) {
        return "needs audience=, or it would take tokens that are meant for "
               "other services";
    }

    if (!is_url(given->jwks) && given->ca_file.len + given->refresh.len > 0) {
        return "takes ca_file= and refresh= only with a URL in jwks=";
    }

    return NGX_CONF_OK;
}


static scrubbe_source_t *
create_source(ngx_conf_t *cf, ngx_str_t name, const parameters_t *given)
{
    ngx_str_t ca_certs = scrubbe_literal("");
    time_t refresh = DEFAULT_REFRESH;

    if (given->key.len > 0) {
        return scrubbe_source_of_file(cf, given->key, SCRUBBE_KEYS_FILE);
    }

    if (!is_url(given->jwks)) {
        return scrubbe_source_of_file(cf, given->jwks, SCRUBBE_KEYS_JWKS);
    }

    if (!scrubbe_option_time(cf, "refresh", given->refresh, 1, REFRESH_MAX,
                             &refresh)
        || (given->ca_file.len > 0
            && !scrubbe_option_authorities(cf, given->ca_file, &ca_certs)))
    {
        return NULL;
    }

    /* nginx ends each argument with a NUL. */
    return scrubbe_source_of_url(cf, name, (const char *) given->jwks.data,
                                 ca_certs, (ngx_msec_t) refresh * 1000);
}


static char *
validate_name(ngx_conf_t *cf, const scrubbe_issuer_t *issuers, ngx_str_t name)
{
    if (name.len == 0 || scrubbe_text_has_control(name)
        || scrubbe_text_trim(name).len != name.len
        || scrubbe_text_contains(name,
                                 scrubbe_literal(SCRUBBE_ISSUER_SEPARATOR)))
    {
        return scrubbe_conf_error(cf,
                                  "invalid issuer \"%V\": give its tokens' "
                                  "\"iss\", which may not hold \"#\"",
                                  &name);
    }

    if (scrubbe_issuer_find(issuers, name) != NULL) {
        return scrubbe_conf_error(
            cf, "duplicate issuer \"%V\": put all its keys in one set", &name);
    }

    return NGX_CONF_OK;
}


char *
scrubbe_issuer_directive(ngx_conf_t *cf, ngx_command_t *cmd, void *conf)
{
    scrubbe_issuer_t **issuers = scrubbe_conf_field(conf, cmd);
    scrubbe_issuer_t *issuer = ngx_pcalloc(cf->pool, sizeof(*issuer));
    const ngx_str_t *args = cf->args->elts;
    parameters_t given = { 0 };
    char *result;

    if (issuer == NULL || validate_name(cf, *issuers, args[1]) != NGX_CONF_OK) {
        return NGX_CONF_ERROR;
    }

    result = read_parameters(cf, &given);
    if (result != NGX_CONF_OK) {
        return result;
    }

    issuer->rules.name = args[1];
    issuer->rules.audience = given.audience;
    issuer->rules.roles_claim = given.roles_claim;

    if (!scrubbe_option_time(cf, "leeway", given.leeway, 0, LEEWAY_MAX,
                             &issuer->rules.leeway))
    {
        return NGX_CONF_ERROR;
    }

    issuer->source = create_source(cf, args[1], &given);
    if (issuer->source == NULL) {
        return NGX_CONF_ERROR;
    }

    issuer->next = *issuers;
    *issuers = issuer;

    return NGX_CONF_OK;
}
