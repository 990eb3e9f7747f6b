#include "conf/conf.h"

#include "auth/scopes.h"


char *
ngx_http_scrubbe_set_mail(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    scrubbe_outbox_t **outbox = scrubbe_conf_field(data, cmd);

    if (*outbox != NULL) {
        return "is duplicate";
    }

    *outbox = scrubbe_outbox_create(cf);

    return *outbox != NULL ? NGX_CONF_OK : NGX_CONF_ERROR;
}


char *
ngx_http_scrubbe_set_registration(ngx_conf_t *cf, ngx_command_t *cmd,
                                  void *data)
{
    ngx_str_t *roles = scrubbe_conf_field(data, cmd);
    const ngx_str_t *args = cf->args->elts;
    ngx_uint_t count = cf->args->nelts - 1;

    if (roles->data != NULL) {
        return "is duplicate: put all its roles in one";
    }

    if (count > SCRUBBE_ROLES_MAX) {
        return scrubbe_conf_error(cf, "a user may have at most %d roles",
                                  SCRUBBE_ROLES_MAX);
    }

    *roles = scrubbe_literal("");

    for (ngx_uint_t i = 1; i <= count; i++) {
        /* As a role, "on" would open registration and grant nothing. */
        if (scrubbe_text_equal_nocase(args[i], scrubbe_literal("on"))) {
            return "takes \"off\", or the roles that new users get";
        }

        if (scrubbe_text_equal_nocase(args[i], scrubbe_literal("off"))) {
            return count == 1 ? NGX_CONF_OK
                              : "takes \"off\" or roles, not both";
        }

        if (ngx_http_scrubbe_add_role(cf, roles, args[i]) != NGX_CONF_OK) {
            return NGX_CONF_ERROR;
        }
    }

    return NGX_CONF_OK;
}
