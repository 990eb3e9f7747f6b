/*
 * Export. A page of users is read only once the client has taken the last, so
 * a slow client costs no memory.
 */

#include "api/audit.h"
#include "api/portable.h"
#include "api/slices.h"

#include "store/pages.h"

#define SLICE_USERS 256
#define USUAL_LINE  512

typedef struct {
    ngx_http_scrubbe_call_t *call;
    ngx_http_scrubbe_slices_t *slices;
    scrubbe_page_t page;
    scrubbe_store_status_t status;
    bool failed;

    /* Not in a slice's pool: filters look at a buffer after it is sent. */
    ngx_buf_t buffer;
} export_t;

static void read_page(export_t *export);
static void on_writable(ngx_http_request_t *r);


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

    /* With no last chunk, a client cannot take a part for the whole. */
    if (rc == NGX_ERROR || export->failed) {
        ngx_http_finalize_request(r, NGX_ERROR);

    } else if (export->page.cursor.len == 0) {
        ngx_http_finalize_request(r, ngx_http_send_special(r, NGX_HTTP_LAST));

    } else {
        read_page(export);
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
        push_output(ngx_http_scrubbe_find_call(r)->data, NULL);
    }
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
fail(export_t *export, ngx_http_scrubbe_outcome_t outcome)
{
    ngx_http_scrubbe_call_t *call = export->call;

    if (!call->request->header_sent) {
        ngx_http_scrubbe_fail(call, outcome);
        return;
    }

    ngx_log_error(NGX_LOG_ERR, call->request->connection->log, 0,
                  "scrubbe: the export failed midway");

    export->failed = true;
    call->check->state->outcome = outcome;
    send_text(export, scrubbe_literal(NGX_HTTP_SCRUBBE_EXPORT_FAILED));
}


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
append_line(ngx_array_t *text, const scrubbe_account_t *account)
{
    json_t *line = ngx_http_scrubbe_portable_json(account);
    bool appended = line != NULL
                    && json_dump_callback(line, append, text, JSON_COMPACT) == 0
                    && append("\n", 1, text) == 0;

    json_decref(line);

    return appended;
}


/* An unverified registration would come back as a verified user. */
static bool
write_lines(const export_t *export, ngx_str_t *lines)
{
    const scrubbe_account_t *accounts = export->page.accounts.elts;
    ngx_array_t *text = ngx_array_create(export->slices->pool,
                                         (size_t) SLICE_USERS * USUAL_LINE, 1);

    if (text == NULL) {
        return false;
    }

    for (ngx_uint_t i = 0; i < export->page.accounts.nelts; i++) {
        if (accounts[i].user.verified && !append_line(text, &accounts[i])) {
            return false;
        }
    }

    *lines = scrubbe_text(text->elts, text->nelts);

    return true;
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


/* The header waits for the first page, so that an outage is a plain 503. */
static void
send_page(void *data)
{
    export_t *export = data;
    ngx_str_t lines;

    if (export->status != SCRUBBE_STORE_OK) {
        fail(export, SCRUBBE_REDIS_UNAVAILABLE);

    } else if (!write_lines(export, &lines)) {
        fail(export, SCRUBBE_INTERNAL_ERROR);

    } else if (export->call->request->header_sent || send_header(export->call))
    {
        send_text(export, lines);
    }
}


static void
on_page(void *data, scrubbe_store_status_t status)
{
    export_t *export = data;

    export->status = status;
    ngx_http_scrubbe_resume(export->call->request, send_page, export);
}


static void
read_page(export_t *export)
{
    scrubbe_store_t *store =
        ngx_http_scrubbe_next_slice(export->slices)
            ? ngx_http_scrubbe_slice_store(export->slices, on_page, export)
            : NULL;

    if (store == NULL) {
        fail(export, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    scrubbe_store_read_page(store, &export->page);
}


static void
export_users(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_slices_t *slices = ngx_http_scrubbe_slices_create(call);
    export_t *export = ngx_palloc(call->request->pool, sizeof(*export));

    if (slices == NULL || export == NULL) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    *export = (export_t){ .call = call,
                          .slices = slices,
                          .page = { .limit = SLICE_USERS, .with_keys = true } };
    call->data = export;

    read_page(export);
}


const ngx_http_scrubbe_route_t ngx_http_scrubbe_export_routes[] = {
    { .methods = NGX_HTTP_GET,
      .path = "export",
      .audience = NGX_HTTP_SCRUBBE_FOR_ADMINS,
      .handler = export_users },

    { .path = NULL },
};
