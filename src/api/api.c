#include "api/api.h"
#include "api/dispatch.h"
#include "api/monitoring.h"

static const ngx_http_scrubbe_route_t *const auth_tables[] = {
    ngx_http_scrubbe_login_routes,
    ngx_http_scrubbe_session_routes,
    ngx_http_scrubbe_session_list_routes,
    ngx_http_scrubbe_feature_routes,
    ngx_http_scrubbe_account_routes,
    ngx_http_scrubbe_usage_routes,
    ngx_http_scrubbe_registration_routes,
    ngx_http_scrubbe_password_reset_routes,
    NULL
};

static const ngx_http_scrubbe_route_t *const key_tables[] = {
    ngx_http_scrubbe_key_routes, NULL
};

static const ngx_http_scrubbe_route_t *const admin_tables[] = {
    ngx_http_scrubbe_user_routes,      ngx_http_scrubbe_user_list_routes,
    ngx_http_scrubbe_admin_key_routes, ngx_http_scrubbe_admin_usage_routes,
    ngx_http_scrubbe_role_routes,      ngx_http_scrubbe_group_list_routes,
    ngx_http_scrubbe_counter_routes,   ngx_http_scrubbe_import_routes,
    ngx_http_scrubbe_export_routes,    NULL
};

static const ngx_http_scrubbe_api_t apis[] = {
    { ngx_string("auth"), ngx_http_scrubbe_serve_routes, auth_tables },
    { ngx_string("keys"), ngx_http_scrubbe_serve_routes, key_tables },
    { ngx_string("admin"), ngx_http_scrubbe_serve_routes, admin_tables },
    { ngx_string("health"), ngx_http_scrubbe_serve_health, NULL },
    { ngx_string("metrics"), ngx_http_scrubbe_serve_metrics, NULL },
};


char *
ngx_http_scrubbe_set_api(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    ngx_http_scrubbe_main_conf_t *conf =
        ngx_http_conf_get_module_main_conf(cf, ngx_http_scrubbe_module);
    const ngx_str_t *args = cf->args->elts;

    for (size_t i = 0; i < scrubbe_array_size(apis); i++) {
        if (scrubbe_text_equal(args[1], apis[i].name)) {
            conf->needs_metrics |=
                apis[i].handler == ngx_http_scrubbe_serve_metrics;

            return ngx_http_scrubbe_mount_api(cf, scrubbe_conf_field(data, cmd),
                                              &apis[i]);
        }
    }

    return scrubbe_conf_error(cf,
                              "invalid value \"%V\" of \"scrubbe_api\": use "
                              "auth, keys, admin, health or metrics",
                              &args[1]);
}
