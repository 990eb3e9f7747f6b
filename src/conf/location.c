#include "conf/conf.h"

#include "text/join.h"
#include "text/web_origin.h"


void *
ngx_http_scrubbe_create_srv_conf(ngx_conf_t *cf)
{
    return ngx_pcalloc(cf->pool, sizeof(ngx_http_scrubbe_srv_conf_t));
}


void *
ngx_http_scrubbe_create_loc_conf(ngx_conf_t *cf)
{
    ngx_http_scrubbe_loc_conf_t *conf = ngx_pcalloc(cf->pool, sizeof(*conf));

    if (conf != NULL) {
        conf->dry_run = NGX_CONF_UNSET;
        conf->allow_signed = NGX_CONF_UNSET;
        conf->cors = NGX_CONF_UNSET_PTR;
        conf->token_source = NGX_CONF_UNSET_PTR;
        conf->session = NGX_CONF_UNSET_PTR;
    }

    return conf;
}


char *
ngx_http_scrubbe_set_redis_failure(ngx_conf_t *cf, ngx_command_t *cmd,
                                   void *data)
{
    ngx_flag_t *allow_signed = scrubbe_conf_field(data, cmd);
    const ngx_str_t *args = cf->args->elts;

    if (*allow_signed != NGX_CONF_UNSET) {
        return "is duplicate";
    }

    *allow_signed =
        scrubbe_text_equal(args[1], scrubbe_literal("allow_signed"));

    if (!*allow_signed && !scrubbe_text_equal(args[1], scrubbe_literal("deny")))
    {
        return scrubbe_conf_error(
            cf, "invalid value \"%V\" of \"%V\": use deny or allow_signed",
            &args[1], &args[0]);
    }

    return NGX_CONF_OK;
}


char *
ngx_http_scrubbe_set_token_source(ngx_conf_t *cf, ngx_command_t *cmd,
                                  void *data)
{
    ngx_str_t *args = cf->args->elts;

    /* A constant would sign everyone in, or nobody. */
    if (args[1].len > 0 && ngx_http_script_variables_count(&args[1]) == 0) {
        return "needs a variable, such as $cookie_token, or \"\" for none";
    }

    return ngx_http_set_complex_value_slot(cf, cmd, data);
}


char *
ngx_http_scrubbe_set_cors(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    ngx_http_scrubbe_cors_t **cors = scrubbe_conf_field(data, cmd);
    const ngx_str_t *args = cf->args->elts;
    ngx_uint_t count = cf->args->nelts - 1;

    if (*cors != NGX_CONF_UNSET_PTR) {
        return "is duplicate: name all origins in one";
    }

    if (count == 1 && scrubbe_text_equal(args[1], scrubbe_literal("off"))) {
        *cors = NULL;
        return NGX_CONF_OK;
    }

    *cors = ngx_pcalloc(cf->pool, sizeof(**cors));

    if (*cors == NULL
        || ngx_array_init(&(*cors)->origins, cf->pool, count, sizeof(ngx_str_t))
               != NGX_OK)
    {
        return NGX_CONF_ERROR;
    }

    if (count == 1 && scrubbe_text_equal(args[1], scrubbe_literal("pass"))) {
        (*cors)->pass = true;
        return NGX_CONF_OK;
    }

    for (ngx_uint_t i = 1; i <= count; i++) {
        if (!scrubbe_origin_pattern_valid(args[i])) {
            return scrubbe_conf_error(
                cf,
                "invalid origin \"%V\": write it as https://app.example.com, "
                "https://*.example.com or *, with no path or final slash",
                &args[i]);
        }
    }

    ngx_memcpy((*cors)->origins.elts, &args[1], count * sizeof(ngx_str_t));
    (*cors)->origins.nelts = count;

    return NGX_CONF_OK;
}


static bool
is_prefix_location(const ngx_http_core_loc_conf_t *location)
{
#if (NGX_PCRE)
    if (location->regex != NULL) {
        return false;
    }
#endif

    return !location->exact_match && !location->named;
}


char *
ngx_http_scrubbe_mount_api(ngx_conf_t *cf, ngx_http_scrubbe_loc_conf_t *conf,
                           const ngx_http_scrubbe_api_t *api)
{
    ngx_http_core_loc_conf_t *location = ngx_http_scrubbe_location(cf);

    if (location->handler != NULL) {
        return "needs a location of its own: move the other handler out";
    }

    if (api->route_tables != NULL && !is_prefix_location(location)) {
        return scrubbe_conf_error(cf,
                                  "\"scrubbe_api %V\" has several routes: put "
                                  "it in a prefix location, such as "
                                  "\"location /api/v1/%V/\"",
                                  &api->name, &api->name);
    }

    conf->api = api;
    conf->api_path = location->name;
    conf->api_origin = ngx_http_scrubbe_origin(cf);
    location->handler = api->handler;

    return NGX_CONF_OK;
}


static char *
merge_api(ngx_conf_t *cf, const ngx_http_scrubbe_loc_conf_t *parent,
          ngx_http_scrubbe_loc_conf_t *conf)
{
    ngx_http_core_loc_conf_t *location = ngx_http_scrubbe_location(cf);

    /* An "if" or "limit_except" block is still the same location. */
    if (location->noname && location->handler == NULL && parent->api != NULL) {
        conf->api = parent->api;
        conf->api_path = parent->api_path;
        conf->api_origin = parent->api_origin;
        location->handler = parent->api->handler;
    }

    if (conf->api == NULL) {
        return NGX_CONF_OK;
    }

    /* The other handler would run with the routes' checks left out. */
    if (location->handler != conf->api->handler) {
        return ngx_http_scrubbe_error_at(
            cf, &conf->api_origin,
            "\"scrubbe_api %V\" needs a location of its own: move the other "
            "handler, such as proxy_pass, out",
            &conf->api->name);
    }

    return NGX_CONF_OK;
}


static char *
require_signing_key(ngx_conf_t *cf,
                    const ngx_http_scrubbe_main_conf_t *main_conf,
                    const ngx_http_scrubbe_loc_conf_t *conf)
{
    bool has_routes = ngx_http_scrubbe_has_routes(conf);
    bool needs_own_tokens = (conf->rules.takes & NGX_HTTP_SCRUBBE_TAKES_BEARER)
                            && main_conf->issuers == NULL;
    const ngx_http_scrubbe_origin_t *origin = &conf->rules.origin;
    const char *directive = "scrubbe_auth";

    if (main_conf->keyring != NULL
        || !(has_routes || needs_own_tokens || conf->session != NULL))
    {
        return NGX_CONF_OK;
    }

    if (has_routes) {
        origin = &conf->api_origin;
        directive = "scrubbe_api";

    } else if (conf->session != NULL) {
        origin = &conf->session->origin;
        directive = "scrubbe_session";
    }

    return ngx_http_scrubbe_error_at(
        cf, origin,
        "\"%s\" needs a signing key: make one with \"openssl rand -base64 48\" "
        "and add \"scrubbe_jwt_key FILE;\" to the http block",
        directive);
}


/* False for lack of memory. */
static bool
add_name(ngx_conf_t *cf, ngx_str_t *list, ngx_str_t name)
{
    const ngx_str_t parts[] = { *list, name };

    return scrubbe_text_has_word(*list, name)
           || scrubbe_join(cf->pool, parts, 2, " ", list);
}


/* A client sends a credential to every location, and not only to this one. */
static bool
note_credentials(ngx_conf_t *cf, const ngx_http_scrubbe_loc_conf_t *conf)
{
    ngx_http_scrubbe_srv_conf_t *server =
        ngx_http_conf_get_module_srv_conf(cf, ngx_http_scrubbe_module);
    const ngx_http_scrubbe_key_sources_t *sources = conf->key_sources;
    ngx_str_t *headers = &server->credential_headers;

    server->takes_basic |= sources->has_basic;

    for (ngx_uint_t i = 0; i < sources->count; i++) {
        bool is_argument =
            sources->list[i].place == NGX_HTTP_SCRUBBE_IN_ARGUMENT;

        if (!add_name(cf, is_argument ? &server->key_arguments : headers,
                      sources->list[i].name))
        {
            return false;
        }
    }

    return add_name(cf, headers, scrubbe_literal("X-API-Key"))
           && (conf->session == NULL
               || (add_name(cf, headers, scrubbe_literal("Cookie"))
                   && add_name(cf, &server->cookies, conf->session->cookie)
                   && add_name(cf, &server->cookies,
                               conf->session->secure_cookie)));
}


static void
note_needs(ngx_conf_t *cf, ngx_http_scrubbe_main_conf_t *main_conf,
           const ngx_http_scrubbe_loc_conf_t *conf)
{
    ngx_http_scrubbe_srv_conf_t *server =
        ngx_http_conf_get_module_srv_conf(cf, ngx_http_scrubbe_module);
    bool checks = conf->rules.takes || conf->limits.groups || conf->api;

    server->used |= checks || conf->cors != NULL || conf->session != NULL;
    main_conf->used |= server->used;
    main_conf->needs_redis |= checks;
    main_conf->needs_passwords |= ngx_http_scrubbe_has_routes(conf);
}


char *
ngx_http_scrubbe_merge_loc_conf(ngx_conf_t *cf, void *parent, void *child)
{
    ngx_http_scrubbe_main_conf_t *main_conf =
        ngx_http_conf_get_module_main_conf(cf, ngx_http_scrubbe_module);
    ngx_http_core_loc_conf_t *location = ngx_http_scrubbe_location(cf);
    const ngx_http_scrubbe_loc_conf_t *prev = parent;
    ngx_http_scrubbe_loc_conf_t *conf = child;
    bool has_routes;

    ngx_conf_merge_value(conf->dry_run, prev->dry_run, 0);
    ngx_conf_merge_value(conf->allow_signed, prev->allow_signed, 0);
    ngx_conf_merge_ptr_value(conf->cors, prev->cors, NULL);
    ngx_conf_merge_ptr_value(conf->token_source, prev->token_source, NULL);
    ngx_conf_merge_ptr_value(conf->session, prev->session, NULL);

    if (conf->key_sources == NULL) {
        conf->key_sources = prev->key_sources != NULL
                                ? prev->key_sources
                                : &ngx_http_scrubbe_default_key_sources;
    }

    if (!note_credentials(cf, conf) || merge_api(cf, prev, conf) != NGX_CONF_OK)
    {
        return NGX_CONF_ERROR;
    }

    has_routes = ngx_http_scrubbe_has_routes(conf);

    if (ngx_http_scrubbe_merge_rules(cf, &prev->rules, &conf->rules, has_routes)
            != NGX_CONF_OK
        || ngx_http_scrubbe_merge_limits(cf, &main_conf->groups, &prev->limits,
                                         &conf->limits,
                                         has_routes || conf->rules.takes)
               != NGX_CONF_OK)
    {
        return NGX_CONF_ERROR;
    }

    if (has_routes) {
        /* The routes have size limits of their own, and answer in JSON. */
        conf->early_body_max = location->client_max_body_size;
        location->client_max_body_size = 0;

    } else if (conf->api != NULL) {
        conf->limits.groups = 0;
    }

    if (has_routes || conf->rules.takes) {
        main_conf->groups.in_use |= conf->limits.groups;
    }

    note_needs(cf, main_conf, conf);

    return require_signing_key(cf, main_conf, conf);
}
