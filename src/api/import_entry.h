/* Takes one row of an import to the store. */

#ifndef NGX_HTTP_SCRUBBE_IMPORT_ENTRY_H
#define NGX_HTTP_SCRUBBE_IMPORT_ENTRY_H

#include "api/chunks.h"
#include "api/import_row.h"
#include "store/question.h"

typedef enum {
    NGX_HTTP_SCRUBBE_ROW_FAILED,
    NGX_HTTP_SCRUBBE_ROW_CREATED,
    NGX_HTTP_SCRUBBE_ROW_SKIPPED,
    NGX_HTTP_SCRUBBE_ROW_PENDING /* it stays so where Redis gives no answer */
} ngx_http_scrubbe_row_result_t;

typedef struct {
    size_t line;
    ngx_http_scrubbe_fields_t fields; /* has what is wrong with the row */
    ngx_http_scrubbe_import_row_t row;

    ngx_http_scrubbe_row_result_t result;
    bool is_created; /* even if one of its keys then failed */
    bool exists;
    scrubbe_user_t holder; /* the account that exists */

    /* The work under way. */
    const ngx_http_scrubbe_call_t *call;
    bool only_checks;
    void (*finished)(void *flow);
    scrubbe_store_t *store;
    ngx_uint_t creations;
    ngx_uint_t next_key;
    scrubbe_question_t question;
    scrubbe_key_t known;
} ngx_http_scrubbe_entry_t;

/* The account that has been found, or else the row's own. */
#define ngx_http_scrubbe_entry_user(entry)                                     \
    ((entry)->exists ? &(entry)->holder : &(entry)->row.account.user)

/*
 * Sets the result, and then calls finished with the flow of the chunks' call.
 * With only_checks it writes nothing, and the result is what it would be.
 */
void ngx_http_scrubbe_send_entry(ngx_http_scrubbe_entry_t *entry,
                                 const ngx_http_scrubbe_chunks_t *chunks,
                                 bool only_checks,
                                 void (*finished)(void *flow));

#endif
