/* What an import has done: its counts, its audit events and its answer. */

#ifndef NGX_HTTP_SCRUBBE_IMPORT_REPORT_H
#define NGX_HTTP_SCRUBBE_IMPORT_REPORT_H

#include "api/import_entry.h"

typedef struct {
    bool only_checks;
    size_t totals[NGX_HTTP_SCRUBBE_ROW_PENDING + 1];
    size_t blocked;
    size_t unverified;
    size_t without_password;
    size_t with_unknown_role;
    size_t keys_added;
    size_t keys_skipped;

    /* The request's pool owns these. */
    json_t *failures;
    json_t *ignored;
    json_t *existing_owners;
} ngx_http_scrubbe_report_t;

/* False for lack of memory. */
bool ngx_http_scrubbe_report_init(ngx_http_scrubbe_report_t *report,
                                  ngx_pool_t *pool, bool only_checks);

void ngx_http_scrubbe_report_entry(ngx_http_scrubbe_report_t *report,
                                   const ngx_http_scrubbe_call_t *call,
                                   const ngx_http_scrubbe_entry_t *entry);

void ngx_http_scrubbe_answer_report(const ngx_http_scrubbe_report_t *report,
                                    ngx_http_scrubbe_call_t *call);

#endif
