/* The module's configuration. Nothing in it changes once nginx has started. */

#ifndef NGX_HTTP_SCRUBBE_CONF_H
#define NGX_HTTP_SCRUBBE_CONF_H

#include <ngx_config.h>
#include <ngx_core.h>
#include <ngx_http.h>

#include "audit/log.h"
#include "auth/session_cookie.h"
#include "conf/groups.h"
#include "conf/key_sources.h"
#include "conf/rules.h"
#include "conf/session.h"
#include "issuer/issuer.h"
#include "mail/outbox.h"
#include "mail/secrets.h"
#include "metrics/metrics.h"
#include "store/leases.h"
#include "store/sessions.h"
#include "work/work.h"

struct ngx_http_scrubbe_state_s;

typedef struct {
    ngx_str_t name;
    ngx_str_t scopes; /* space-separated */
} ngx_http_scrubbe_role_t;

typedef struct {
    scrubbe_redis_t *redis;
    scrubbe_keyring_t *keyring; /* may be NULL where there are issuers */
    scrubbe_hash_keys_t hash_keys;
    scrubbe_cookie_signer_t *cookie_signer;
    scrubbe_issuer_t *issuers;
    ngx_str_t admin_key;
    scrubbe_lifetimes_t lifetimes;
    ngx_array_t roles;
    ngx_http_scrubbe_groups_t groups;
    ngx_int_t history_days;       /* 0 where it is off */
    scrubbe_lease_zone_t *leases; /* NULL where they are off */
    ngx_int_t max_keys;
    scrubbe_work_queue_t *passwords;
    scrubbe_outbox_t *outbox;     /* NULL without scrubbe_mail */
    ngx_str_t registration_roles; /* empty where it is off */
    scrubbe_audit_log_t audit;
    scrubbe_metrics_t *metrics;

    /* Told of each request that was checked, when it has ended. */
    void (*request_observer)(const struct ngx_http_scrubbe_state_s *state);

    ngx_array_t requirements; /* all that were written, validated at the end */
    ngx_int_t request_uri_index; /* of that variable */
    bool used;
    bool needs_redis;
    bool needs_passwords;
    bool needs_metrics;
} ngx_http_scrubbe_main_conf_t;

/* What any of the server's locations does. Lists are space-separated. */
typedef struct {
    bool used;
    bool takes_basic;
    ngx_str_t cookies;            /* the names of session cookies */
    ngx_str_t key_arguments;      /* of the query, that may carry a key */
    ngx_str_t credential_headers; /* that the upstream may not get as sent */
} ngx_http_scrubbe_srv_conf_t;

/* What "scrubbe_api NAME" puts at a location. */
typedef struct {
    ngx_str_t name;
    ngx_http_handler_pt handler;

    /* With routes, it does its own checks, and scrubbe_auth does not apply. */
    const struct ngx_http_scrubbe_route_s *const *route_tables;
} ngx_http_scrubbe_api_t;

typedef struct {
    bool pass;
    ngx_array_t origins; /* of ngx_str_t; none where it is off or passes */
} ngx_http_scrubbe_cors_t;

typedef struct {
    ngx_http_scrubbe_rules_t rules;
    ngx_http_scrubbe_limits_t limits;
    ngx_flag_t dry_run;
    ngx_flag_t allow_signed;
    ngx_http_scrubbe_cors_t *cors;
    ngx_http_complex_value_t *token_source;
    const ngx_http_scrubbe_key_sources_t *key_sources;
    ngx_http_scrubbe_session_conf_t *session; /* NULL where it is off */

    const ngx_http_scrubbe_api_t *api;
    ngx_str_t api_path;
    ngx_http_scrubbe_origin_t api_origin;
    off_t early_body_max; /* for a module that reads it before the routes do */
} ngx_http_scrubbe_loc_conf_t;

extern ngx_module_t ngx_http_scrubbe_module;

#define ngx_http_scrubbe_main_conf(r)                                          \
    ((const ngx_http_scrubbe_main_conf_t *) ngx_http_get_module_main_conf(     \
        r, ngx_http_scrubbe_module))
#define ngx_http_scrubbe_loc_conf(r)                                           \
    ((const ngx_http_scrubbe_loc_conf_t *) ngx_http_get_module_loc_conf(       \
        r, ngx_http_scrubbe_module))
#define ngx_http_scrubbe_location(cf)                                          \
    ((ngx_http_core_loc_conf_t *) ngx_http_conf_get_module_loc_conf(           \
        cf, ngx_http_core_module))
#define ngx_http_scrubbe_has_routes(conf)                                      \
    ((conf)->api != NULL && (conf)->api->route_tables != NULL)

/* main.c: the directives of the http block. */

void *ngx_http_scrubbe_create_main_conf(ngx_conf_t *cf);
char *ngx_http_scrubbe_finish_main_conf(ngx_conf_t *cf);

char *ngx_http_scrubbe_set_redis(ngx_conf_t *cf, ngx_command_t *cmd,
                                 void *data);
char *ngx_http_scrubbe_set_jwt_key(ngx_conf_t *cf, ngx_command_t *cmd,
                                   void *data);
char *ngx_http_scrubbe_set_admin_key(ngx_conf_t *cf, ngx_command_t *cmd,
                                     void *data);
char *ngx_http_scrubbe_set_token_lifetime(ngx_conf_t *cf, ngx_command_t *cmd,
                                          void *data);
char *ngx_http_scrubbe_set_role(ngx_conf_t *cf, ngx_command_t *cmd, void *data);
char *ngx_http_scrubbe_set_max_keys(ngx_conf_t *cf, ngx_command_t *cmd,
                                    void *data);
char *ngx_http_scrubbe_set_usage_history(ngx_conf_t *cf, ngx_command_t *cmd,
                                         void *data);
char *ngx_http_scrubbe_set_lease(ngx_conf_t *cf, ngx_command_t *cmd,
                                 void *data);
char *ngx_http_scrubbe_set_password_hashing(ngx_conf_t *cf, ngx_command_t *cmd,
                                            void *data);

/* NULL for a role that is not declared. */
const ngx_http_scrubbe_role_t *
ngx_http_scrubbe_find_role(const ngx_http_scrubbe_main_conf_t *conf,
                           ngx_str_t name);

/* mail.c */

char *ngx_http_scrubbe_set_mail(ngx_conf_t *cf, ngx_command_t *cmd, void *data);
char *ngx_http_scrubbe_set_registration(ngx_conf_t *cf, ngx_command_t *cmd,
                                        void *data);

/* location.c: inheritance, and what a location's directives need. */

void *ngx_http_scrubbe_create_srv_conf(ngx_conf_t *cf);
void *ngx_http_scrubbe_create_loc_conf(ngx_conf_t *cf);
char *ngx_http_scrubbe_merge_loc_conf(ngx_conf_t *cf, void *parent,
                                      void *child);

char *ngx_http_scrubbe_set_redis_failure(ngx_conf_t *cf, ngx_command_t *cmd,
                                         void *data);
char *ngx_http_scrubbe_set_token_source(ngx_conf_t *cf, ngx_command_t *cmd,
                                        void *data);
char *ngx_http_scrubbe_set_cors(ngx_conf_t *cf, ngx_command_t *cmd, void *data);
char *ngx_http_scrubbe_mount_api(ngx_conf_t *cf,
                                 ngx_http_scrubbe_loc_conf_t *conf,
                                 const ngx_http_scrubbe_api_t *api);

#endif
