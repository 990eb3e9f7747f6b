/* What one user or key has left of each quota, and their history. */

#ifndef NGX_HTTP_SCRUBBE_USAGE_REPORT_H
#define NGX_HTTP_SCRUBBE_USAGE_REPORT_H

#include "api/chunks.h"

typedef struct {
    /* Its members are "limits" and perhaps "history". The report owns it. */
    json_t *json;

    ngx_http_scrubbe_call_t *call;
    ngx_http_scrubbe_chunks_t *chunks;
    ngx_http_scrubbe_step_pt next;
    ngx_http_scrubbe_caller_t *subject;
    ngx_http_scrubbe_caller_t stand_in;
    ngx_http_scrubbe_group_set_t groups; /* that have yet to be read */
    scrubbe_counter_t counters[SCRUBBE_COUNTERS_MAX];
    bool has_limit[SCRUBBE_COUNTERS_MAX];
    ngx_uint_t count;
    ngx_array_t history;
} ngx_http_scrubbe_usage_report_t;

/*
 * Each fills in the report's json, which lasts until the next one, and then
 * goes on to next. A failure is answered.
 */

void ngx_http_scrubbe_report_caller(ngx_http_scrubbe_call_t *call,
                                    ngx_http_scrubbe_usage_report_t *report,
                                    ngx_http_scrubbe_step_pt next);

/* For a user who is not the caller, or for their key if that is not NULL. */
void ngx_http_scrubbe_report_other(ngx_http_scrubbe_call_t *call,
                                   ngx_http_scrubbe_usage_report_t *report,
                                   const scrubbe_user_t *user,
                                   const scrubbe_key_t *key,
                                   ngx_http_scrubbe_step_pt next);

/* Members of the JSON for a counter that has been read; null where unknown. */
json_t *ngx_http_scrubbe_quota_json(const scrubbe_counter_t *counter,
                                    bool has_limit);

#endif
