/* Limit groups: "scrubbe_limit_group" and "scrubbe_limit". */

#ifndef NGX_HTTP_SCRUBBE_GROUPS_H
#define NGX_HTTP_SCRUBBE_GROUPS_H

#include <ngx_config.h>
#include <ngx_core.h>
#include <ngx_http.h>

#include "conf/origin.h"
#include "store/counters.h"
#include "store/question.h"

#define NGX_HTTP_SCRUBBE_GROUPS_MAX 64

/* A set of groups has a bit for each; the built-in ones come first. */
typedef uint64_t ngx_http_scrubbe_group_set_t;

#define NGX_HTTP_SCRUBBE_GLOBAL          0x01
#define NGX_HTTP_SCRUBBE_AUTH            0x02
#define NGX_HTTP_SCRUBBE_EMAIL           0x04
#define NGX_HTTP_SCRUBBE_API_KEY         0x08 /* only for requests with a key */
#define NGX_HTTP_SCRUBBE_RECOVERY        0x10
#define NGX_HTTP_SCRUBBE_RECIPIENT       0x20
#define NGX_HTTP_SCRUBBE_RECIPIENT_DAILY 0x40
#define NGX_HTTP_SCRUBBE_FAILED_LOGIN    0x80

/* These count by the email address that a route names. */
#define NGX_HTTP_SCRUBBE_BY_RECIPIENT                                          \
    (NGX_HTTP_SCRUBBE_RECIPIENT | NGX_HTTP_SCRUBBE_RECIPIENT_DAILY)
#define NGX_HTTP_SCRUBBE_BY_ACCOUNT                                            \
    (NGX_HTTP_SCRUBBE_BY_RECIPIENT | NGX_HTTP_SCRUBBE_FAILED_LOGIN)

#define NGX_HTTP_SCRUBBE_ANY_GROUP UINT64_MAX

#define ngx_http_scrubbe_group_bit(index)                                      \
    ((ngx_http_scrubbe_group_set_t) 1 << (index))

/* The index of the first group in a set that is not empty. */
#define ngx_http_scrubbe_first_group(set) ((ngx_uint_t) __builtin_ctzll(set))

typedef enum {
    NGX_HTTP_SCRUBBE_COUNT_CALLER, /* the user, the key, or else the address */
    NGX_HTTP_SCRUBBE_COUNT_OWNER,  /* the same, but a key counts as its owner */
    NGX_HTTP_SCRUBBE_COUNT_ADDRESS,
    NGX_HTTP_SCRUBBE_COUNT_ACCOUNT,
    NGX_HTTP_SCRUBBE_COUNT_SESSION
} ngx_http_scrubbe_counts_t;

typedef struct {
    ngx_str_t name;
    ngx_http_scrubbe_counts_t counts;
    const scrubbe_limit_algorithm_t *algorithm;
    int64_t limit;
    int64_t burst; /* 0 for as many as the limit */
    time_t window;
    scrubbe_calendar_t calendar;
    ngx_http_complex_value_t *limit_value; /* replaces limit */
    ngx_http_complex_value_t *key_value;   /* replaces what it counts by */
    ngx_http_complex_value_t *cost_value;
    ngx_http_complex_value_t *charge_value;
    bool declared;

    /* A reload has shortened it, and counters from before may last so long. */
    time_t former_window;
    time_t former_until;
} ngx_http_scrubbe_group_t;

/* Unless its key= has a value. */
#define ngx_http_scrubbe_counts_callers(group)                                 \
    ((group)->counts == NGX_HTTP_SCRUBBE_COUNT_CALLER                          \
     || (group)->counts == NGX_HTTP_SCRUBBE_COUNT_OWNER)

typedef struct {
    ngx_http_scrubbe_group_t list[NGX_HTTP_SCRUBBE_GROUPS_MAX];
    ngx_uint_t count;
    ngx_http_scrubbe_group_set_t with_variables; /* in limit= or key= */
    ngx_http_scrubbe_group_set_t with_cost;
    ngx_http_scrubbe_group_set_t with_charge;
    ngx_http_scrubbe_group_set_t in_use; /* where a credential is taken */
    ngx_http_scrubbe_group_t reserve;    /* in no set, as it never refuses */
    ngx_http_scrubbe_group_t failed_key; /* in no set, as it always applies */
    ngx_http_scrubbe_group_t usage; /* in no set, as only that route has it */
} ngx_http_scrubbe_groups_t;

/* In the metrics, these two follow the groups that have a bit. */
#define ngx_http_scrubbe_failed_key_label(groups) ((groups)->count)
#define ngx_http_scrubbe_usage_label(groups)      ((groups)->count + 1)

typedef struct {
    ngx_array_t *names; /* NULL by default, empty for "off" */
    ngx_http_scrubbe_origin_t origin;
    ngx_http_scrubbe_group_set_t groups; /* once merged */
} ngx_http_scrubbe_limits_t;

void ngx_http_scrubbe_groups_init(ngx_http_scrubbe_groups_t *groups);

/* For a configuration that takes over; groups is NULL if it has none. */
void ngx_http_scrubbe_groups_take_over(ngx_http_scrubbe_groups_t *groups);

/* With a cost of 1, the written limit and no name. */
scrubbe_counter_t
ngx_http_scrubbe_group_counter(const ngx_http_scrubbe_group_t *group);

/* Which overrides its counter for this kind of subject takes. */
scrubbe_override_t
ngx_http_scrubbe_override_for(const ngx_http_scrubbe_group_t *group,
                              scrubbe_subject_kind_t kind);

/* NULL where there is none. */
const ngx_http_scrubbe_group_t *
ngx_http_scrubbe_find_group(const ngx_http_scrubbe_groups_t *groups,
                            ngx_str_t name);

/* Whether an operator may declare a group of that name. */
bool ngx_http_scrubbe_is_group_name(ngx_str_t name);

/* The offset of each command is that of the structure that it fills. */
char *ngx_http_scrubbe_set_limit_group(ngx_conf_t *cf, ngx_command_t *cmd,
                                       void *data);
char *ngx_http_scrubbe_set_limit(ngx_conf_t *cf, ngx_command_t *cmd,
                                 void *data);

char *ngx_http_scrubbe_merge_limits(ngx_conf_t *cf,
                                    const ngx_http_scrubbe_groups_t *groups,
                                    const ngx_http_scrubbe_limits_t *parent,
                                    ngx_http_scrubbe_limits_t *limits,
                                    bool on_by_default);

#endif
