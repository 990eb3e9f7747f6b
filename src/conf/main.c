#include "conf/conf.h"

#include "store/history.h"
#include "store/keys.h"
#include "store/lease_times.h"

#define ADMIN_KEY_MIN 32

#define DEFAULT_MAX_KEYS 100

#define DEFAULT_LEASE_ZONE ((ssize_t) 16 * 1024 * 1024)
#define LEASE_ZONE_MAX     ((ssize_t) 1024 * 1024 * 1024)

/* Each thread holds 19 MiB while it hashes. */
#define DEFAULT_HASH_THREADS 2
#define DEFAULT_HASH_QUEUE   64
#define HASH_THREADS_MAX     32
#define HASH_QUEUE_MAX       10000

#define DAY          ((time_t) 24 * 60 * 60)
#define LIFETIME_MAX (3650 * DAY)

static const scrubbe_lifetimes_t default_lifetimes = { .access =
                                                           (time_t) 15 * 60,
                                                       .refresh = 7 * DAY,
                                                       .session = 30 * DAY,
                                                       .grace = 10 };


void *
ngx_http_scrubbe_create_main_conf(ngx_conf_t *cf)
{
    ngx_http_scrubbe_main_conf_t *conf = ngx_pcalloc(cf->pool, sizeof(*conf));

    if (conf == NULL
        || ngx_array_init(&conf->roles, cf->pool, 4,
                          sizeof(ngx_http_scrubbe_role_t))
               != NGX_OK
        || ngx_array_init(&conf->requirements, cf->pool, 4,
                          sizeof(ngx_http_scrubbe_requirement_t *))
               != NGX_OK)
    {
        return NULL;
    }

    ngx_http_scrubbe_groups_init(&conf->groups);
    conf->max_keys = NGX_CONF_UNSET;
    conf->history_days = NGX_CONF_UNSET;
    conf->leases = NGX_CONF_UNSET_PTR;

    return conf;
}


/* Runs after the locations are merged, when it is known what they need. */
char *
ngx_http_scrubbe_finish_main_conf(ngx_conf_t *cf)
{
    ngx_http_scrubbe_main_conf_t *conf =
        ngx_http_conf_get_module_main_conf(cf, ngx_http_scrubbe_module);

    ngx_conf_init_value(conf->max_keys, DEFAULT_MAX_KEYS);
    ngx_conf_init_value(conf->history_days, 0);
    ngx_conf_init_ptr_value(conf->leases, NULL);

    if (conf->lifetimes.access == 0) {
        conf->lifetimes = default_lifetimes;
    }

    if (conf->needs_redis && conf->redis == NULL) {
        conf->redis = scrubbe_redis_create(cf, NULL, 0);
        if (conf->redis == NULL) {
            return NGX_CONF_ERROR;
        }
    }

    if (conf->needs_passwords && conf->passwords == NULL) {
        conf->passwords = scrubbe_work_queue_create(cf, DEFAULT_HASH_THREADS,
                                                    DEFAULT_HASH_QUEUE);
        if (conf->passwords == NULL) {
            return NGX_CONF_ERROR;
        }
    }

    return ngx_http_scrubbe_validate_requirements(cf);
}


char *
ngx_http_scrubbe_set_redis(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    scrubbe_redis_t **redis = scrubbe_conf_field(data, cmd);
    const ngx_str_t *args = cf->args->elts;

    if (*redis != NULL) {
        return "is duplicate";
    }

    *redis = scrubbe_redis_create(cf, &args[1], cf->args->nelts - 1);

    return *redis != NULL ? NGX_CONF_OK : NGX_CONF_ERROR;
}


static void
free_keys(void *data)
{
    scrubbe_cookie_signer_t *signer = data;

    scrubbe_token_cache_clear(&signer->verified);
    scrubbe_keyring_free(signer->keyring);
}


char *
ngx_http_scrubbe_set_jwt_key(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    ngx_http_scrubbe_main_conf_t *conf = data;
    scrubbe_keyring_t **keyring = scrubbe_conf_field(data, cmd);
    const ngx_str_t *args = cf->args->elts;
    ngx_uint_t count = cf->args->nelts - 1;
    ngx_pool_cleanup_t *cleanup;
    ngx_str_t *secrets;

    if (*keyring != NULL) {
        return "is duplicate: name all files in one, the signing key first";
    }

    secrets = ngx_palloc(cf->pool, count * sizeof(ngx_str_t));
    cleanup = ngx_pool_cleanup_add(cf->pool, sizeof(scrubbe_cookie_signer_t));

    if (secrets == NULL || cleanup == NULL) {
        return NGX_CONF_ERROR;
    }

    for (ngx_uint_t i = 0; i < count; i++) {
        if (!scrubbe_option_secret(cf, args[i + 1], SCRUBBE_JWT_SECRET_MIN,
                                   &secrets[i]))
        {
            return NGX_CONF_ERROR;
        }
    }

    *keyring = scrubbe_keyring_create(secrets, count);
    if (*keyring == NULL) {
        return "could not be set up by OpenSSL";
    }

    conf->cookie_signer = cleanup->data;
    *conf->cookie_signer = (scrubbe_cookie_signer_t){ .keyring = *keyring };
    cleanup->handler = free_keys;
    conf->hash_keys = (scrubbe_hash_keys_t){ secrets, count };

    return NGX_CONF_OK;
}


char *
ngx_http_scrubbe_set_admin_key(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    ngx_str_t *key = scrubbe_conf_field(data, cmd);
    const ngx_str_t *args = cf->args->elts;

    if (key->data != NULL) {
        return "is duplicate";
    }

    if (!scrubbe_option_secret(cf, args[1], ADMIN_KEY_MIN, key)) {
        return NGX_CONF_ERROR;
    }

    if (scrubbe_text_has_control(*key)
        || scrubbe_text_trim(*key).len != key->len) {
        return scrubbe_conf_error(cf,
                                  "the key in \"%V\" cannot be sent in a "
                                  "header: make it one line of text, such as "
                                  "with \"openssl rand -base64 48\"",
                                  &args[1]);
    }

    return NGX_CONF_OK;
}


char *
ngx_http_scrubbe_set_token_lifetime(ngx_conf_t *cf, ngx_command_t *cmd,
                                    void *data)
{
    scrubbe_lifetimes_t *lifetimes = scrubbe_conf_field(data, cmd);
    struct {
        ngx_str_t access, refresh, login, grace;
    } given = { 0 };
    const scrubbe_option_t options[] = {
        { "access", &given.access },
        { "refresh", &given.refresh },
        { "login", &given.login },
        { "grace", &given.grace },
        { NULL, NULL },
    };

    if (lifetimes->access != 0) {
        return "is duplicate: put all its values in one";
    }

    *lifetimes = default_lifetimes;

    if (!scrubbe_options_read(cf, options, 1)
        || !scrubbe_option_time(cf, "access", given.access, 1, LIFETIME_MAX,
                                &lifetimes->access)
        || !scrubbe_option_time(cf, "refresh", given.refresh, 1, LIFETIME_MAX,
                                &lifetimes->refresh)
        || !scrubbe_option_time(cf, "login", given.login, 1, LIFETIME_MAX,
                                &lifetimes->session)
        || !scrubbe_option_time(cf, "grace", given.grace, 0, LIFETIME_MAX,
                                &lifetimes->grace))
    {
        return NGX_CONF_ERROR;
    }

    return NGX_CONF_OK;
}


const ngx_http_scrubbe_role_t *
ngx_http_scrubbe_find_role(const ngx_http_scrubbe_main_conf_t *conf,
                           ngx_str_t name)
{
    const ngx_http_scrubbe_role_t *roles = conf->roles.elts;

    for (ngx_uint_t i = 0; i < conf->roles.nelts; i++) {
        if (scrubbe_text_equal(roles[i].name, name)) {
            return &roles[i];
        }
    }

    return NULL;
}


char *
ngx_http_scrubbe_set_role(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    ngx_http_scrubbe_main_conf_t *conf = scrubbe_conf_field(data, cmd);
    const ngx_str_t *args = cf->args->elts;
    ngx_http_scrubbe_role_t *role;

    if (ngx_http_scrubbe_find_role(conf, args[1]) != NULL) {
        return scrubbe_conf_error(
            cf, "duplicate role \"%V\": put all its scopes in one directive",
            &args[1]);
    }

    role = ngx_array_push(&conf->roles);
    if (role == NULL) {
        return NGX_CONF_ERROR;
    }

    ngx_memzero(role, sizeof(*role));

    for (ngx_uint_t i = 2; i < cf->args->nelts; i++) {
        if (ngx_http_scrubbe_add_scope(cf, &role->scopes, args[i])
            != NGX_CONF_OK) {
            return NGX_CONF_ERROR;
        }
    }

    return ngx_http_scrubbe_add_role(cf, &role->name, args[1]);
}


char *
ngx_http_scrubbe_set_max_keys(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    ngx_int_t *max_keys = scrubbe_conf_field(data, cmd);
    const ngx_str_t *args = cf->args->elts;

    if (*max_keys != NGX_CONF_UNSET) {
        return "is duplicate";
    }

    *max_keys = ngx_atoi(args[1].data, args[1].len);

    if (*max_keys < 1 || *max_keys > SCRUBBE_KEYS_MAX) {
        return scrubbe_conf_error(
            cf, "invalid value \"%V\" of \"%V\": give a number from 1 to %d",
            &args[1], &args[0], SCRUBBE_KEYS_MAX);
    }

    return NGX_CONF_OK;
}


char *
ngx_http_scrubbe_set_usage_history(ngx_conf_t *cf, ngx_command_t *cmd,
                                   void *data)
{
    ngx_int_t *days = scrubbe_conf_field(data, cmd);
    const ngx_str_t *args = cf->args->elts;

    if (*days != NGX_CONF_UNSET) {
        return "is duplicate";
    }

    if (scrubbe_text_equal(args[1], scrubbe_literal("off"))) {
        *days = 0;
        return NGX_CONF_OK;
    }

    *days = ngx_atoi(args[1].data, args[1].len);

    if (*days < 1 || *days > SCRUBBE_HISTORY_DAYS_MAX) {
        return scrubbe_conf_error(cf,
                                  "invalid value \"%V\" of \"%V\": give a "
                                  "number of days from 1 to %d, or off",
                                  &args[1], &args[0], SCRUBBE_HISTORY_DAYS_MAX);
    }

    return NGX_CONF_OK;
}


char *
ngx_http_scrubbe_set_lease(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    scrubbe_lease_zone_t **zone = scrubbe_conf_field(data, cmd);
    ngx_str_t *args = cf->args->elts;
    ngx_int_t term = ngx_parse_time(&args[1], 0);
    ngx_str_t given_size = ngx_null_string;
    const scrubbe_option_t options[] = { { "size", &given_size },
                                         { NULL, NULL } };
    ssize_t size;

    if (*zone != NGX_CONF_UNSET_PTR) {
        return "is duplicate";
    }

    if (scrubbe_text_equal(args[1], scrubbe_literal("off"))) {
        *zone = NULL;
        return cf->args->nelts == 2 ? NGX_CONF_OK
                                    : "takes nothing after \"off\"";
    }

    if (term < 1 || term > SCRUBBE_LEASE_TERM_MAX) {
        return scrubbe_conf_error(cf,
                                  "invalid value \"%V\" of \"%V\": give a time "
                                  "from 1ms to %ds, such as 1s, or off",
                                  &args[1], &args[0],
                                  SCRUBBE_LEASE_TERM_MAX / 1000);
    }

    if (!scrubbe_options_read(cf, options, 2)) {
        return NGX_CONF_ERROR;
    }

    size = given_size.data != NULL ? ngx_parse_size(&given_size)
                                   : DEFAULT_LEASE_ZONE;

    if (size < SCRUBBE_LEASE_ZONE_MIN || size > LEASE_ZONE_MAX) {
        return scrubbe_conf_error(
            cf, "invalid size \"%V\" of \"%V\": give a size from 64k to 1024m",
            &given_size, &args[0]);
    }

    *zone = scrubbe_lease_zone_create(cf, term, (size_t) size);

    return *zone != NULL ? NGX_CONF_OK : NGX_CONF_ERROR;
}


char *
ngx_http_scrubbe_set_password_hashing(ngx_conf_t *cf, ngx_command_t *cmd,
                                      void *data)
{
    scrubbe_work_queue_t **passwords = scrubbe_conf_field(data, cmd);
    ngx_int_t threads = DEFAULT_HASH_THREADS;
    ngx_int_t queue = DEFAULT_HASH_QUEUE;
    struct {
        ngx_str_t threads, queue;
    } given = { 0 };
    const scrubbe_option_t options[] = {
        { "threads", &given.threads },
        { "queue", &given.queue },
        { NULL, NULL },
    };

    if (*passwords != NULL) {
        return "is duplicate: put all its values in one";
    }

    if (!scrubbe_options_read(cf, options, 1)
        || !scrubbe_option_number(cf, "threads", given.threads, 1,
                                  HASH_THREADS_MAX, &threads)
        || !scrubbe_option_number(cf, "queue", given.queue, 0, HASH_QUEUE_MAX,
                                  &queue))
    {
        return NGX_CONF_ERROR;
    }

    *passwords = scrubbe_work_queue_create(cf, threads, queue);

    return *passwords != NULL ? NGX_CONF_OK : NGX_CONF_ERROR;
}
