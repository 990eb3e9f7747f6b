/*
 * Export. A page of users is read only once the client has taken the last, so
 * a slow client costs no memory. A page has only the keys of users with few.
 * At any other user it pauses, and their row is sent a part at a time.
 */

#include "api/answer.h"
#include "api/audit.h"
#include "api/chunks.h"
#include "api/export_format.h"
#include "api/records.h"
#include "api/steps.h"

#include "store/pages.h"

#define CHUNK_USERS 256
#define USUAL_TEXT  ((size_t) 128 * 1024)

typedef struct {
    ngx_http_scrubbe_call_t *call;
    ngx_http_scrubbe_chunks_t *pages;
    ngx_http_scrubbe_chunks_t *parts; /* what is sent at once, and its keys */
    scrubbe_page_t page;
    ngx_uint_t next_user;
    scrubbe_key_list_t *open_row; /* the keys of a row that has yet to end */
    bool row_has_keys;
    int row_format;
    bool failed;

    /* Not in a chunk's pool: filters look at a buffer after it is sent. */
    ngx_buf_t buffer;
} export_t;

static void export_users(ngx_http_scrubbe_call_t *call);
static void read_more(ngx_http_scrubbe_call_t *call);
static void on_read(void *data, scrubbe_store_status_t status);
static void send_lines(void *data);
static bool write_lines(export_t *export, ngx_str_t *lines);
static bool begin_row(export_t *export, ngx_array_t *text,
                      scrubbe_listed_user_t *listed);
static bool continue_row(export_t *export, ngx_array_t *text);
static bool send_header(ngx_http_scrubbe_call_t *call);
static void send_text(export_t *export, ngx_str_t text);
static void push_output(export_t *export, ngx_chain_t *out);
static void wait_for_client(ngx_http_request_t *r);
static void on_writable(ngx_http_request_t *r);
static void stop_for_refusal(ngx_http_scrubbe_call_t *call);
static void fail(export_t *export, ngx_http_scrubbe_outcome_t outcome);

const ngx_http_scrubbe_route_t ngx_http_scrubbe_export_routes[] = {
    { .methods = NGX_HTTP_GET,
      .path = "export",
      .audience = NGX_HTTP_SCRUBBE_FOR_ADMINS,
      .handler = export_users,
      .flow_size = sizeof(export_t) },

    { .path = NULL },
};


static int
append(const char *bytes, size_t size, void *text)
{
    void *place = ngx_array_push_n(text, size);

    if (place == NULL) {
        return -1;
    }

    ngx_memcpy(place, bytes, size);

    return 0;
}


static bool
append_literal(ngx_array_t *text, const char *literal)
{
    return append(literal, strlen(literal), text) == 0;
}


/* Takes the object over, and leaves its braces out. */
static bool
append_members(ngx_array_t *text, json_t *object)
{
    bool appended =
        object != NULL
        && json_dump_callback(object, append, text, JSON_COMPACT | JSON_EMBED)
               == 0;

    json_decref(object);

    return appended;
}


static bool
needs_latest_format(const scrubbe_record_table_t *table, const void *record)
{
    return scrubbe_fields_unset(table, record)
           != scrubbe_fields_for(table, SCRUBBE_USE_IF_SET);
}


static json_t *
exported_user(const scrubbe_user_t *user)
{
    ngx_str_t hash = user->password_hash;
    json_t *object = ngx_http_scrubbe_add_record_json(
        json_object(), &scrubbe_user_table,
        scrubbe_fields_for(&scrubbe_user_table, SCRUBBE_USE_EXPORT)
            & scrubbe_account_fields(user->type)
            & ~scrubbe_fields_unset(&scrubbe_user_table, user),
        user);

    if (user->type == SCRUBBE_SERVICE) {
        return object;
    }

    return scrubbe_json_with(
        object,
        json_pack("{so}", "passwordHash", scrubbe_json_text_or_null(hash)));
}


static json_t *
exported_key(const scrubbe_key_t *key)
{
    scrubbe_field_set_t fields =
        scrubbe_fields_for(&scrubbe_key_table, SCRUBBE_USE_EXPORT)
        & ~scrubbe_fields_unset(&scrubbe_key_table, key);

    return ngx_http_scrubbe_add_record_json(
        json_pack("{so}", "id",
                  scrubbe_json_text(scrubbe_key_id_text(&key->id))),
        &scrubbe_key_table, fields, key);
}


static void
export_users(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_chunks_t *pages = ngx_http_scrubbe_chunks_create(call);
    ngx_http_scrubbe_chunks_t *parts = ngx_http_scrubbe_chunks_create(call);
    export_t *export = call->flow;

    if (pages == NULL || parts == NULL) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    *export = (export_t){ .call = call,
                          .pages = pages,
                          .parts = parts,
                          .page = { .limit = CHUNK_USERS, .with_keys = true } };
    call->if_refused = stop_for_refusal;

    read_more(call);
}


static void
read_more(ngx_http_scrubbe_call_t *call)
{
    export_t *export = call->flow;
    bool in_row = export->open_row != NULL;
    scrubbe_store_t *store = NULL;

    if (ngx_http_scrubbe_next_chunk(export->parts)
        && (in_row || ngx_http_scrubbe_next_chunk(export->pages)))
    {
        store = ngx_http_scrubbe_chunk_store(
            in_row ? export->parts : export->pages, on_read, export);
    }

    if (store == NULL) {
        fail(export, SCRUBBE_INTERNAL_ERROR);

    } else if (in_row) {
        scrubbe_store_list_keys(store, export->open_row);

    } else {
        export->next_user = 0;
        scrubbe_store_read_page(store, &export->page);
    }
}


static void
on_read(void *data, scrubbe_store_status_t status)
{
    export_t *export = data;

    /* Deleted meanwhile: the row ends with the keys that it has. */
    if (status == SCRUBBE_STORE_NO_USER && export->open_row != NULL) {
        export->open_row->keys.nelts = 0;
        export->open_row->cursor.len = 0;
        status = SCRUBBE_STORE_OK;
    }

    export->call->status = status;
    ngx_http_scrubbe_resume(export->call->request, send_lines, export);
}


/* The header waits for the first page, so that an outage is a plain 503. */
static void
send_lines(void *data)
{
    export_t *export = data;
    ngx_str_t lines;

    if (export->call->status != SCRUBBE_STORE_OK) {
        fail(export, SCRUBBE_REDIS_UNAVAILABLE);

    } else if (!write_lines(export, &lines)) {
        fail(export, SCRUBBE_INTERNAL_ERROR);

    } else if (export->call->request->header_sent || send_header(export->call))
    {
        send_text(export, lines);
    }
}


/* Up to the page's end, or to a row that needs more keys. */
static bool
write_lines(export_t *export, ngx_str_t *lines)
{
    scrubbe_listed_user_t *users = export->page.users.elts;
    ngx_array_t *text = ngx_array_create(export->parts->pool, USUAL_TEXT, 1);

    if (text == NULL
        || (export->open_row != NULL && !continue_row(export, text))) {
        return false;
    }

    while (export->open_row == NULL
           && export->next_user < export->page.users.nelts) {
        scrubbe_listed_user_t *listed = &users[export->next_user++];

        /* A registration is to expire, which no imported user does. */
        if (!scrubbe_user_awaits_code(&listed->user)
            && !begin_row(export, text, listed))
        {
            return false;
        }
    }

    *lines = scrubbe_text(text->elts, text->nelts);

    return true;
}


static bool
begin_row(export_t *export, ngx_array_t *text, scrubbe_listed_user_t *listed)
{
    export->open_row = &listed->keys;
    export->row_has_keys = false;
    export->row_format =
        listed->user.type == SCRUBBE_SERVICE || !listed->user.verified
                || needs_latest_format(&scrubbe_user_table, &listed->user)
            ? NGX_HTTP_SCRUBBE_EXPORT_LATEST_FORMAT
            : NGX_HTTP_SCRUBBE_EXPORT_FIRST_FORMAT;

    return append_literal(text, "{")
           && append_members(text, exported_user(&listed->user))
           && append_literal(text, NGX_HTTP_SCRUBBE_EXPORT_KEYS_START)
           && continue_row(export, text);
}


/* Adds the keys that have been read, and ends the row after the last. */
static bool
continue_row(export_t *export, ngx_array_t *text)
{
    const scrubbe_key_list_t *list = export->open_row;
    const scrubbe_key_t *keys = list->keys.elts;
    u_char end[sizeof(NGX_HTTP_SCRUBBE_EXPORT_ROW_END) + NGX_INT32_LEN];

    for (ngx_uint_t i = 0; i < list->keys.nelts; i++) {
        if (!append_literal(text, export->row_has_keys ? ",{" : "{")
            || !append_members(text, exported_key(&keys[i]))
            || !append_literal(text, "}"))
        {
            return false;
        }

        export->row_has_keys = true;

        if (needs_latest_format(&scrubbe_key_table, &keys[i])) {
            export->row_format = NGX_HTTP_SCRUBBE_EXPORT_LATEST_FORMAT;
        }
    }

    if (list->cursor.len > 0) {
        return true;
    }

    export->open_row = NULL;
    (void) ngx_sprintf(end, NGX_HTTP_SCRUBBE_EXPORT_ROW_END "%Z",
                       export->row_format);

    return append_literal(text, (const char *) end);
}


/* False where that has ended the request. */
static bool
send_header(ngx_http_scrubbe_call_t *call)
{
    ngx_http_request_t *r = call->request;
    ngx_int_t rc;

    call->check->state->outcome = SCRUBBE_OK;
    rc = ngx_http_scrubbe_send_header(
        r, NGX_HTTP_OK, scrubbe_literal("application/x-ndjson"), -1);

    if (rc == NGX_ERROR || rc > NGX_OK || r->header_only) {
        ngx_http_finalize_request(r, rc);
        return false;
    }

    ngx_http_scrubbe_audit(call, "users.exported", NULL, NULL);

    return true;
}


static void
send_text(export_t *export, ngx_str_t text)
{
    ngx_chain_t out = { &export->buffer, NULL };

    export->buffer = (ngx_buf_t){ .pos = text.data,
                                  .last = text.data + text.len,
                                  .memory = text.len > 0,
                                  .flush = 1 };

    push_output(export, &out);
}


static void
push_output(export_t *export, ngx_chain_t *out)
{
    ngx_http_request_t *r = export->call->request;
    ngx_event_t *write = r->connection->write;
    ngx_int_t rc = ngx_http_output_filter(r, out);

    if (rc != NGX_ERROR
        && (rc == NGX_AGAIN || export->buffer.pos < export->buffer.last))
    {
        wait_for_client(r);
        return;
    }

    r->write_event_handler = ngx_http_request_empty_handler;

    if (write->timer_set && !write->delayed) {
        ngx_del_timer(write);
    }

    /* With no end of the chunked body, a client cannot take a part for the
     * whole. */
    if (rc == NGX_ERROR || export->failed) {
        ngx_http_finalize_request(r, NGX_ERROR);

    } else if (export->open_row == NULL && export->page.cursor.len == 0) {
        ngx_http_finalize_request(r, ngx_http_send_special(r, NGX_HTTP_LAST));

    } else {
        ngx_http_scrubbe_recheck(export->call, read_more);
    }
}


static void
wait_for_client(ngx_http_request_t *r)
{
    const ngx_http_core_loc_conf_t *location =
        ngx_http_get_module_loc_conf(r, ngx_http_core_module);
    ngx_event_t *write = r->connection->write;

    r->write_event_handler = on_writable;

    if (!write->delayed) {
        ngx_add_timer(write, location->send_timeout);
    }

    if (ngx_handle_write_event(write, location->send_lowat) != NGX_OK) {
        ngx_http_finalize_request(r, NGX_ERROR);
    }
}


static void
on_writable(ngx_http_request_t *r)
{
    ngx_connection_t *c = r->connection;

    if (c->write->timedout) {
        c->timedout = 1;
        ngx_http_finalize_request(r, NGX_HTTP_REQUEST_TIME_OUT);

    } else if (c->write->delayed) {
        wait_for_client(r);

    } else {
        push_output(ngx_http_scrubbe_find_call(r)->flow, NULL);
    }
}


static void
stop_for_refusal(ngx_http_scrubbe_call_t *call)
{
    fail(call->flow, call->check->outcome);
}


static void
fail(export_t *export, ngx_http_scrubbe_outcome_t outcome)
{
    ngx_http_scrubbe_call_t *call = export->call;
    ngx_str_t last_line = scrubbe_literal("\n" NGX_HTTP_SCRUBBE_EXPORT_FAILED);

    if (!call->request->header_sent) {
        ngx_http_scrubbe_fail(call, outcome);
        return;
    }

    ngx_log_error(NGX_LOG_ERR, call->request->connection->log, 0,
                  "scrubbe: the export failed midway: %V",
                  &ngx_http_scrubbe_outcomes[outcome].word);

    export->failed = true;
    call->check->state->outcome = outcome;
    send_text(export, scrubbe_text_skip(last_line, export->open_row == NULL));
}
