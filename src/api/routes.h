/* The routes of the API. Each resource's file has a table of its own. */

#ifndef NGX_HTTP_SCRUBBE_ROUTES_H
#define NGX_HTTP_SCRUBBE_ROUTES_H

#include "conf/conf.h"

#define NGX_HTTP_SCRUBBE_PARAMS_MAX 2

typedef struct ngx_http_scrubbe_call_s ngx_http_scrubbe_call_t;
typedef void ngx_http_scrubbe_step_t(ngx_http_scrubbe_call_t *call);
typedef ngx_http_scrubbe_step_t *ngx_http_scrubbe_step_pt;

typedef enum {
    NGX_HTTP_SCRUBBE_FOR_ADMINS,  /* the admin key, or the admin scope */
    NGX_HTTP_SCRUBBE_FOR_USERS,   /* by a Bearer token */
    NGX_HTTP_SCRUBBE_FOR_CALLERS, /* by a Bearer token or an API key */
    NGX_HTTP_SCRUBBE_FOR_ANYONE   /* credentials in headers are ignored */
} ngx_http_scrubbe_audience_t;

/* A table ends with a route that has no path. */
typedef struct ngx_http_scrubbe_route_s {
    ngx_uint_t methods;
    const char *path; /* below the location; a segment ":name" is a parameter */
    ngx_http_scrubbe_audience_t audience;
    bool takes_cookie;    /* in place of a token, where sessions are on */
    bool spares_caller;   /* only a bad credential counts in the groups */
    bool may_end_session; /* the one that it is called with */

    /* For a route that may be off: the directive that it lacks, or NULL. */
    const char *(*missing_directive)(const ngx_http_scrubbe_main_conf_t *conf);

    /* Besides the location's; those in peeks are tested but not counted. */
    ngx_http_scrubbe_group_set_t groups;
    ngx_http_scrubbe_group_set_t peeks;

    /*
     * For a route whose credential or account is in the body: puts it into
     * the check, which has yet to run. Other routes are checked before their
     * body is read. A wrong field is reported once the request has counted.
     */
    ngx_http_scrubbe_step_pt before_check;

    /* Whether the handler is to run although the check has refused. */
    bool (*overrides_refusal)(const ngx_http_scrubbe_call_t *call);

    /* The first step of its flow, and the size of the zeroed call->flow. */
    ngx_http_scrubbe_step_pt handler;
    size_t flow_size;

    /* Where not 0, the handler reads a body of up to this size by itself. */
    off_t own_body_max;
} ngx_http_scrubbe_route_t;

typedef struct {
    const ngx_http_scrubbe_route_t *route; /* NULL where none takes it */
    ngx_uint_t allowed; /* the methods that the path has routes for */
    ngx_str_t params[NGX_HTTP_SCRUBBE_PARAMS_MAX];
} ngx_http_scrubbe_match_t;

extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_login_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_session_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_session_list_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_feature_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_account_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_registration_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_password_reset_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_usage_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_key_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_user_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_user_list_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_admin_key_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_admin_usage_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_role_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_group_list_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_counter_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_import_routes[];
extern const ngx_http_scrubbe_route_t ngx_http_scrubbe_export_routes[];

/*
 * The first path that fits decides, so a fixed one goes before ":id". A
 * parameter is percent-decoded, and "-" stands for the query argument of its
 * name, if there is one.
 */
ngx_http_scrubbe_match_t ngx_http_scrubbe_match_route(ngx_http_request_t *r);

/* As the Allow header lists them. False for lack of memory. */
bool ngx_http_scrubbe_method_names(ngx_pool_t *pool, ngx_uint_t methods,
                                   ngx_str_t *names);

#endif
