/*
 * Import. nginx receives the whole file first, so once the work has begun it
 * is finished whether or not the client waits. A chunk of rows is sent to the
 * store at once, if the caller may still import, and the next is read when all
 * are finished.
 */

#include "api/answer.h"
#include "api/audit.h"
#include "api/import_report.h"
#include "api/steps.h"

#include "text/rows.h"
#include "text/word_set.h"

/* Export's longest row, with the most and largest keys, has 9.3 MiB. */
#define ROW_MAX ((size_t) 12 * 1024 * 1024)

#define FILE_MAX     ngx_min(INT64_C(4) << 30, NGX_MAX_OFF_T_VALUE)
#define CHUNK_ROWS   256
#define CHUNK_PIECES 8

typedef ngx_http_scrubbe_entry_t entry_t;

typedef struct {
    ngx_http_scrubbe_call_t *call;
    ngx_http_scrubbe_chunks_t *chunks;
    ngx_event_t pause;

    scrubbe_rows_t *rows;
    ngx_chain_t *unread;
    u_char piece[SCRUBBE_ROWS_PIECE_MAX];
    bool at_end;

    entry_t *entries;
    ngx_uint_t count;
    ngx_uint_t waiting;
    scrubbe_word_set_t claimed; /* the entries' ids, emails and imported keys */
    scrubbe_row_t postponed; /* the next chunk's first, if it has an object */

    ngx_http_scrubbe_report_t report;
} import_t;

static void import_users(ngx_http_scrubbe_call_t *call);
static void check_import(ngx_http_scrubbe_call_t *call);
static void begin(ngx_http_scrubbe_call_t *call, bool only_checks);
static void release(void *data);
static void run_chunk(import_t *import);
static bool read_chunk(import_t *import);
static bool feed_reader(import_t *import);
static bool add_entry(import_t *import, scrubbe_row_t row);
static ngx_int_t claim_names(scrubbe_word_set_t *claimed,
                             const ngx_http_scrubbe_import_row_t *row);
static void send_chunk(ngx_http_scrubbe_call_t *call);
static void on_entry_finished(void *data);
static void on_pause_over(ngx_event_t *pause);
static void end_chunk(void *data);

const ngx_http_scrubbe_route_t ngx_http_scrubbe_import_routes[] = {
    { .methods = NGX_HTTP_POST,
      .path = "import",
      .audience = NGX_HTTP_SCRUBBE_FOR_ADMINS,
      .handler = import_users,
      .flow_size = sizeof(import_t),
      .own_body_max = FILE_MAX },

    /* Not a parameter, which an older gateway would ignore, and import. */
    { .methods = NGX_HTTP_POST,
      .path = "import/check",
      .audience = NGX_HTTP_SCRUBBE_FOR_ADMINS,
      .handler = check_import,
      .flow_size = sizeof(import_t),
      .own_body_max = FILE_MAX },

    { .path = NULL },
};


static void
import_users(ngx_http_scrubbe_call_t *call)
{
    begin(call, false);
}


static void
check_import(ngx_http_scrubbe_call_t *call)
{
    begin(call, true);
}


static void
begin(ngx_http_scrubbe_call_t *call, bool only_checks)
{
    ngx_http_request_t *r = call->request;
    ngx_pool_cleanup_t *cleanup = ngx_pool_cleanup_add(r->pool, 0);
    import_t *import = call->flow;

    if (cleanup == NULL) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    *import = (import_t){
        .call = call,
        .chunks = ngx_http_scrubbe_chunks_create(call),
        .pause = { .handler = on_pause_over,
                   .data = import,
                   .log = r->connection->log },
        .rows = scrubbe_rows_create(ROW_MAX),
        .unread = r->request_body != NULL ? r->request_body->bufs : NULL,
    };
    scrubbe_word_set_init(&import->claimed);
    cleanup->handler = release;
    cleanup->data = import;

    if (import->chunks == NULL || import->rows == NULL
        || !ngx_http_scrubbe_report_init(&import->report, r->pool, only_checks))
    {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    run_chunk(import);
}


static void
release(void *data)
{
    import_t *import = data;

    if (import->pause.timer_set) {
        ngx_del_timer(&import->pause);
    }

    free(import->rows);
    scrubbe_word_set_free(&import->claimed);
}


static void
run_chunk(import_t *import)
{
    ngx_http_scrubbe_call_t *call = import->call;

    if (!ngx_http_scrubbe_next_chunk(import->chunks) || !read_chunk(import)) {
        if (!ngx_http_scrubbe_reject_body(call)) {
            ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        }

    } else if (import->count > 0) {
        ngx_http_scrubbe_recheck(call, send_chunk);

    } else {
        send_chunk(call);
    }
}


/* False on failure; where the file is to blame, call->body says how. */
static bool
read_chunk(import_t *import)
{
    scrubbe_row_t row = import->postponed;
    ngx_uint_t pieces = 0;
    bool going = true;

    import->count = 0;
    import->postponed.object = NULL;
    scrubbe_word_set_free(&import->claimed);
    scrubbe_word_set_init(&import->claimed);
    import->entries =
        ngx_palloc(import->chunks->pool, CHUNK_ROWS * sizeof(entry_t));

    if (import->entries == NULL
        || (json_incref(row.object) != NULL && !add_entry(import, row)))
    {
        return false;
    }

    while (going && import->count < CHUNK_ROWS && pieces < CHUNK_PIECES
           && import->postponed.object == NULL && !import->at_end)
    {
        switch (scrubbe_rows_next(import->rows, &row)) {
        case SCRUBBE_ROWS_ROW:
            going = add_entry(import, row);
            break;

        case SCRUBBE_ROWS_NEED_INPUT:
            going = feed_reader(import);
            pieces++;
            break;

        case SCRUBBE_ROWS_END:
            import->at_end = true;
            break;

        case SCRUBBE_ROWS_REFUSED:
            ngx_http_scrubbe_add_problem(&import->call->body, NULL,
                                         row.problem);
            return false;
        }
    }

    return going;
}


/* nginx keeps a small body in memory, and a larger one in a file. */
static bool
feed_reader(import_t *import)
{
    size_t filled = 0;

    while (import->unread != NULL && filled < sizeof(import->piece)) {
        ngx_buf_t *buffer = import->unread->buf;
        off_t room = (off_t) (sizeof(import->piece) - filled);
        ssize_t size = (ssize_t) ngx_min(ngx_buf_size(buffer), room);

        if (size == 0) {
            import->unread = import->unread->next;

        } else if (ngx_buf_in_memory(buffer)) {
            ngx_memcpy(import->piece + filled, buffer->pos, size);
            buffer->pos += size;

        } else if (ngx_read_file(buffer->file, import->piece + filled, size,
                                 buffer->file_pos)
                   == size)
        {
            buffer->file_pos += size;

        } else {
            return false;
        }

        filled += size;
    }

    scrubbe_rows_feed(import->rows, scrubbe_text(import->piece, filled));

    return true;
}


/*
 * Takes the row's object over. A row that shares its id, its email or an
 * imported key with one of the chunk waits for the next, so that the earlier
 * row always wins.
 */
static bool
add_entry(import_t *import, scrubbe_row_t row)
{
    entry_t *entry = &import->entries[import->count];
    ngx_http_scrubbe_fields_t *fields = &entry->fields;
    ngx_http_scrubbe_row_reader_t reader = { import->call->conf->max_keys,
                                             import->report.ignored };
    ngx_int_t rc = NGX_OK;

    *entry = (entry_t){ .line = row.line, .fields.pool = import->chunks->pool };

    if (row.object == NULL) {
        ngx_http_scrubbe_add_problem(fields, NULL, row.problem);

    } else {
        fields->object = ngx_http_scrubbe_json_keep(fields->pool, row.object);

        if (fields->object == NULL
            || !ngx_http_scrubbe_read_import_row(fields, reader, &entry->row))
        {
            return false;
        }
    }

    if (!fields->wrong) {
        entry->result = NGX_HTTP_SCRUBBE_ROW_PENDING;
        rc = claim_names(&import->claimed, &entry->row);
    }

    if (rc == NGX_BUSY) {
        import->postponed = row;
    } else {
        import->count++;
    }

    return rc != NGX_ERROR;
}


/* A row's email, its id, and then the hashes of its imported keys. */
static ngx_str_t
name_at(const ngx_http_scrubbe_import_row_t *row, ngx_uint_t index)
{
    const scrubbe_user_t *user = &row->account.user;

    if (index < 2) {
        return index == 0 ? user->email : user->id;
    }

    return ngx_http_scrubbe_row_key_hash(row, index - 2);
}


/* NGX_BUSY if an earlier row has one of them. */
static ngx_int_t
claim_names(scrubbe_word_set_t *claimed,
            const ngx_http_scrubbe_import_row_t *row)
{
    ngx_uint_t count = 2 + ngx_http_scrubbe_row_key_count(row);

    for (ngx_uint_t i = 0; i < count; i++) {
        ngx_str_t name = name_at(row, i);

        if (name.len > 0 && scrubbe_word_set_has(claimed, name)) {
            return NGX_BUSY;
        }
    }

    for (ngx_uint_t i = 0; i < count; i++) {
        ngx_str_t name = name_at(row, i);

        if (name.len > 0 && !scrubbe_word_set_add(claimed, name)) {
            return NGX_ERROR;
        }
    }

    return NGX_OK;
}


static void
send_chunk(ngx_http_scrubbe_call_t *call)
{
    import_t *import = call->flow;

    /* The chunk must not end while it is still being sent. */
    import->waiting = 1;

    for (ngx_uint_t i = 0; i < import->count; i++) {
        entry_t *entry = &import->entries[i];

        if (entry->result == NGX_HTTP_SCRUBBE_ROW_PENDING) {
            import->waiting++;
            ngx_http_scrubbe_send_entry(entry, import->chunks,
                                        import->report.only_checks,
                                        on_entry_finished);
        }
    }

    /* Unlike a posted event, a timer keeps a worker alive through a reload. */
    if (--import->waiting == 0) {
        ngx_add_timer(&import->pause, 1);
    }
}


static void
on_entry_finished(void *data)
{
    import_t *import = data;

    if (--import->waiting == 0) {
        ngx_http_scrubbe_resume(import->call->request, end_chunk, import);
    }
}


static void
on_pause_over(ngx_event_t *pause)
{
    import_t *import = pause->data;

    ngx_http_scrubbe_resume(import->call->request, end_chunk, import);
}


static void
end_chunk(void *data)
{
    import_t *import = data;
    const size_t *totals = import->report.totals;

    for (ngx_uint_t i = 0; i < import->count; i++) {
        ngx_http_scrubbe_report_entry(&import->report, import->call,
                                      &import->entries[i]);
    }

    ngx_log_debug3(
        NGX_LOG_DEBUG_HTTP, import->call->request->connection->log, 0,
        "scrubbe api import so far: %uz created, %uz skipped, %uz failed",
        totals[NGX_HTTP_SCRUBBE_ROW_CREATED],
        totals[NGX_HTTP_SCRUBBE_ROW_SKIPPED],
        totals[NGX_HTTP_SCRUBBE_ROW_FAILED]);

    if (totals[NGX_HTTP_SCRUBBE_ROW_PENDING] > 0) {
        if (!import->report.only_checks) {
            ngx_http_scrubbe_audit_unconfirmed(import->call);
        }

        ngx_http_scrubbe_fail(import->call, SCRUBBE_REDIS_UNAVAILABLE);

    } else if (import->at_end) {
        ngx_http_scrubbe_answer_report(&import->report, import->call);

    } else {
        run_chunk(import);
    }
}
