#include "conf/conf.h"

#include "auth/scopes.h"

typedef ngx_http_scrubbe_requirement_t requirement_t;

static const struct {
    const char *name;
    ngx_uint_t takes;
} modes[] = {
    { "on", NGX_HTTP_SCRUBBE_TAKES_BOTH },
    { "bearer", NGX_HTTP_SCRUBBE_TAKES_BEARER },
    { "api_key", NGX_HTTP_SCRUBBE_TAKES_KEY },
    { "optional", NGX_HTTP_SCRUBBE_TAKES_BOTH | NGX_HTTP_SCRUBBE_TAKES_NONE },
    { "off", 0 },
};

/* Stands for "off" until its block is merged. */
static requirement_t lifted;


char *
ngx_http_scrubbe_set_auth(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    ngx_http_scrubbe_rules_t *rules = scrubbe_conf_field(data, cmd);
    const ngx_str_t *args = cf->args->elts;

    if (rules->origin.line != 0) {
        return "is duplicate";
    }

    for (size_t i = 0; i < scrubbe_array_size(modes); i++) {
        if (scrubbe_text_equal_nocase(args[1], scrubbe_text_of(modes[i].name)))
        {
            rules->takes = modes[i].takes;
            rules->origin = ngx_http_scrubbe_origin(cf);
            return NGX_CONF_OK;
        }
    }

    return scrubbe_conf_error(cf,
                              "invalid value \"%V\" of \"scrubbe_auth\": use "
                              "on, bearer, api_key, optional or off",
                              &args[1]);
}


static bool
is_directive(ngx_str_t word)
{
    const ngx_command_t *command = ngx_http_scrubbe_module.commands;

    while (command->name.len > 0 && !scrubbe_text_equal(command->name, word)) {
        command++;
    }

    return command->name.len > 0;
}


static bool
is_off(ngx_str_t word)
{
    return scrubbe_text_equal_nocase(word, scrubbe_literal("off"));
}


static char *
add_word(ngx_conf_t *cf, ngx_str_t *list, ngx_str_t word)
{
    u_char *longer = ngx_pnalloc(cf->pool, list->len + word.len + 1);

    /* Else a role would get the next line's scopes, or a rule be lost. */
    if (is_directive(word)) {
        return scrubbe_conf_error(
            cf,
            "\"%V\" is a directive: add the \";\" that is missing before it",
            &word);
    }

    /* Else "scrubbe_require_role OFF" would seem to ask for that role. */
    if (is_off(word)) {
        return scrubbe_conf_error(cf,
                                  "\"%V\" cannot name a role or a scope: by "
                                  "itself, it lifts a \"scrubbe_require_*\"",
                                  &word);
    }

    if (longer == NULL) {
        return NGX_CONF_ERROR;
    }

    if (list->len > 0) {
        ngx_memcpy(longer, list->data, list->len);
    }

    list->data = longer;

    if (!scrubbe_text_has_word(*list, word)) {
        scrubbe_scopes_append(list, word);
    }

    return NGX_CONF_OK;
}


char *
ngx_http_scrubbe_add_scope(ngx_conf_t *cf, ngx_str_t *list, ngx_str_t scope)
{
    if (!scrubbe_scope_valid(scope)) {
        return scrubbe_conf_error(cf,
                                  "invalid scope \"%V\": use up to %d letters, "
                                  "digits and \"_.:-\", with \"*\" only at the "
                                  "end and spaces between scopes",
                                  &scope, SCRUBBE_SCOPE_MAX);
    }

    return add_word(cf, list, scope);
}


char *
ngx_http_scrubbe_add_role(ngx_conf_t *cf, ngx_str_t *list, ngx_str_t role)
{
    if (!scrubbe_role_valid(role)) {
        return scrubbe_conf_error(cf,
                                  "invalid role \"%V\": use up to %d printable "
                                  "characters, with no space",
                                  &role, SCRUBBE_ROLE_MAX);
    }

    if (role.data[0] == '$' || role.data[role.len - 1] == ',') {
        return scrubbe_conf_error(cf,
                                  "invalid role \"%V\": name roles with spaces "
                                  "between them, and no variables",
                                  &role);
    }

    return add_word(cf, list, role);
}


static char *
read_scope(ngx_conf_t *cf, requirement_t *requirement, ngx_str_t argument)
{
    ngx_str_t scope;

    if (scrubbe_option(argument, "write", &scope)) {
        return ngx_http_scrubbe_add_scope(cf, &requirement->write_names, scope);
    }

    return ngx_http_scrubbe_add_scope(cf, &requirement->names, argument);
}


static char *
read_role(ngx_conf_t *cf, requirement_t *requirement, ngx_str_t argument)
{
    return ngx_http_scrubbe_add_role(cf, &requirement->names, argument);
}


static char *
read_environment(ngx_conf_t *cf, requirement_t *requirement, ngx_str_t argument)
{
    scrubbe_environment_t environment;

    if (!scrubbe_environment_parse(argument, &environment)) {
        return scrubbe_conf_error(cf,
                                  "invalid environment \"%V\": use PRODUCTION, "
                                  "STAGING or DEVELOPMENT",
                                  &argument);
    }

    return add_word(cf, &requirement->names,
                    scrubbe_environment_name(environment));
}


static char *
set_requirement(ngx_conf_t *cf, requirement_t **field,
                char *(*read)(ngx_conf_t *, requirement_t *, ngx_str_t))
{
    ngx_http_scrubbe_main_conf_t *main_conf =
        ngx_http_conf_get_module_main_conf(cf, ngx_http_scrubbe_module);
    const ngx_str_t *args = cf->args->elts;
    requirement_t **listed;

    if (*field != NULL) {
        return "is duplicate: put all its values in one";
    }

    if (cf->args->nelts == 2 && is_off(args[1])) {
        *field = &lifted;
        return NGX_CONF_OK;
    }

    *field = ngx_pcalloc(cf->pool, sizeof(requirement_t));
    listed = ngx_array_push(&main_conf->requirements);

    if (*field == NULL || listed == NULL) {
        return NGX_CONF_ERROR;
    }

    *listed = *field;
    (*field)->directive = args[0];
    (*field)->origin = ngx_http_scrubbe_origin(cf);

    for (ngx_uint_t i = 1; i < cf->args->nelts; i++) {
        if (read(cf, *field, args[i]) != NGX_CONF_OK) {
            return NGX_CONF_ERROR;
        }
    }

    return NGX_CONF_OK;
}


char *
ngx_http_scrubbe_set_scopes(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    ngx_http_scrubbe_rules_t *rules = scrubbe_conf_field(data, cmd);

    return set_requirement(cf, &rules->scopes, read_scope);
}


char *
ngx_http_scrubbe_set_roles(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    ngx_http_scrubbe_rules_t *rules = scrubbe_conf_field(data, cmd);

    return set_requirement(cf, &rules->roles, read_role);
}


char *
ngx_http_scrubbe_set_environments(ngx_conf_t *cf, ngx_command_t *cmd,
                                  void *data)
{
    ngx_http_scrubbe_rules_t *rules = scrubbe_conf_field(data, cmd);

    return set_requirement(cf, &rules->environments, read_environment);
}


/* Why a block with these rules cannot enforce a requirement, or NULL. */
static const char *
obstacle(const ngx_http_scrubbe_rules_t *rules, bool about_keys,
         bool has_routes)
{
    if (has_routes) {
        return "\"scrubbe_api\" applies its routes' own rules, so remove it";
    }

    if (rules->takes == 0) {
        return "add \"scrubbe_auth on\"";
    }

    if (about_keys && !(rules->takes & NGX_HTTP_SCRUBBE_TAKES_KEY)) {
        return "\"scrubbe_auth bearer\" takes no keys, so use "
               "\"scrubbe_auth on\"";
    }

    if (!about_keys && (rules->takes & NGX_HTTP_SCRUBBE_TAKES_NONE)) {
        return "\"scrubbe_auth optional\" lets anyone in, so use "
               "\"scrubbe_auth on\"";
    }

    return NULL;
}


/*
 * A location must enforce the requirements written in it. It may waive those
 * that it inherits, but only by a "scrubbe_auth" that someone wrote.
 */
static char *
merge_requirement(ngx_conf_t *cf, ngx_http_scrubbe_rules_t *rules,
                  requirement_t **field, requirement_t *inherited,
                  bool has_routes)
{
    const ngx_http_core_loc_conf_t *location = ngx_http_scrubbe_location(cf);
    bool written_here = *field != NULL;
    const char *cure;

    if (!written_here) {
        *field = inherited;
    }

    if (*field == &lifted) {
        *field = NULL;
    }

    if (*field == NULL) {
        return NGX_CONF_OK;
    }

    cure = obstacle(rules, field == &rules->environments, has_routes);

    if (cure == NULL) {
        (*field)->enforced = true;
        return NGX_CONF_OK;
    }

    if (location->name.len == 0 || location->noname) {
        return NGX_CONF_OK;
    }

    if (written_here) {
        return ngx_http_scrubbe_error_at(cf, &(*field)->origin,
                                         "\"%V\" would never be enforced: %s",
                                         &(*field)->directive, cure);
    }

    if (!has_routes && rules->origin.line == 0) {
        return ngx_http_scrubbe_error_at(
            cf, &(*field)->origin,
            "\"%V\" would never be enforced at location \"%V\": add "
            "\"scrubbe_auth on\", or \"scrubbe_auth off\" to leave it open",
            &(*field)->directive, &location->name);
    }

    return NGX_CONF_OK;
}


char *
ngx_http_scrubbe_merge_rules(ngx_conf_t *cf,
                             const ngx_http_scrubbe_rules_t *parent,
                             ngx_http_scrubbe_rules_t *rules, bool has_routes)
{
    bool written_here = rules->roles != NULL || rules->scopes != NULL;

    if (rules->origin.line == 0) {
        rules->takes = parent->takes;
        rules->origin = parent->origin;
    }

    if (merge_requirement(cf, rules, &rules->scopes, parent->scopes, has_routes)
            != NGX_CONF_OK
        || merge_requirement(cf, rules, &rules->roles, parent->roles,
                             has_routes)
               != NGX_CONF_OK
        || merge_requirement(cf, rules, &rules->environments,
                             parent->environments, has_routes)
               != NGX_CONF_OK)
    {
        return NGX_CONF_ERROR;
    }

    if (written_here && rules->roles != NULL
        && rules->takes == NGX_HTTP_SCRUBBE_TAKES_KEY && rules->scopes == NULL
        && ngx_http_scrubbe_location(cf)->name.len > 0)
    {
        return ngx_http_scrubbe_error_at(
            cf, &rules->roles->origin,
            "\"%V\" alone refuses every key, and \"scrubbe_auth api_key\" "
            "takes nothing else: add \"scrubbe_require_scope\"",
            &rules->roles->directive);
    }

    return NGX_CONF_OK;
}


char *
ngx_http_scrubbe_validate_requirements(ngx_conf_t *cf)
{
    const ngx_http_scrubbe_main_conf_t *main_conf =
        ngx_http_conf_get_module_main_conf(cf, ngx_http_scrubbe_module);
    requirement_t *const *all = main_conf->requirements.elts;

    for (ngx_uint_t i = 0; i < main_conf->requirements.nelts; i++) {
        if (!all[i]->enforced) {
            return ngx_http_scrubbe_error_at(
                cf, &all[i]->origin,
                "\"%V\" would never be enforced: add \"scrubbe_auth on\"",
                &all[i]->directive);
        }
    }

    return NGX_CONF_OK;
}
