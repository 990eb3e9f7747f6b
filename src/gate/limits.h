/* Which counters a request is counted in. */

#ifndef NGX_HTTP_SCRUBBE_LIMITS_H
#define NGX_HTTP_SCRUBBE_LIMITS_H

#include "gate/check.h"

/* The check's groups that apply to its caller and have yet to count. */
ngx_http_scrubbe_group_set_t
ngx_http_scrubbe_groups_due(const ngx_http_scrubbe_check_t *check);

/* Puts their counters into the check's question, and takes in the answer. */
bool ngx_http_scrubbe_plan_counts(ngx_http_scrubbe_check_t *check,
                                  ngx_http_scrubbe_group_set_t groups);
bool ngx_http_scrubbe_record_counts(ngx_http_scrubbe_check_t *check);

/* For a request that passes without Redis, whose charges are still due. */
bool ngx_http_scrubbe_note_uncounted(ngx_http_scrubbe_check_t *check);

/* Takes in the count in scrubbe.usage, and says whether the call may go on. */
ngx_http_scrubbe_outcome_t
ngx_http_scrubbe_record_usage_count(const ngx_http_scrubbe_check_t *check,
                                    const scrubbe_counter_t *counter);

/* For when scrubbe.failed_key is over. It sets the caller's outcome. */
void ngx_http_scrubbe_refuse_short_key(ngx_http_scrubbe_check_t *check,
                                       const scrubbe_counter_t *counter);

/* Once the request is refused for that. False for lack of memory. */
bool ngx_http_scrubbe_report_guesses(const ngx_http_scrubbe_check_t *check);

#endif
