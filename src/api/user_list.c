/* GET users in the admin API: a page of users, or the one with an email. */

#include "api/answer.h"
#include "api/query.h"
#include "api/records.h"
#include "api/steps.h"

#include "store/pages.h"

#define PAGE_DEFAULT 100
#define PAGE_MAX     1000

typedef struct {
    scrubbe_page_t page;
    scrubbe_user_t found; /* by email */
} listing_t;

static void list_users(ngx_http_scrubbe_call_t *call);
static void read_page(ngx_http_scrubbe_call_t *call, scrubbe_page_t *page);
static void answer_found(ngx_http_scrubbe_call_t *call);
static void answer_page(ngx_http_scrubbe_call_t *call);
static void answer_items(ngx_http_scrubbe_call_t *call, json_t *items,
                         ngx_str_t cursor);

const ngx_http_scrubbe_route_t ngx_http_scrubbe_user_list_routes[] = {
    { .methods = NGX_HTTP_GET,
      .path = "users",
      .audience = NGX_HTTP_SCRUBBE_FOR_ADMINS,
      .overrides_refusal = ngx_http_scrubbe_is_only_uncounted,
      .handler = list_users,
      .flow_size = sizeof(listing_t) },

    { .path = NULL },
};


static void
list_users(ngx_http_scrubbe_call_t *call)
{
    static const char *const names[] = { "email", "cursor", "limit", NULL };
    listing_t *listing = call->flow;
    ngx_str_t email;
    bool by_email;

    if (!ngx_http_scrubbe_parse_query(call, names)) {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    read_page(call, &listing->page);

    /* An empty one must not list everyone: a script may act on the first. */
    by_email = ngx_http_arg(call->request, (u_char *) "email",
                            sizeof("email") - 1, &email)
                   == NGX_OK
               && ngx_http_scrubbe_read_email(&call->body, "email",
                                              SCRUBBE_REQUIRED, &email);

    if (ngx_http_scrubbe_reject_body(call)) {
        return;
    }

    if (by_email) {
        scrubbe_store_find_user(ngx_http_scrubbe_on_result(call, answer_found),
                                email, &listing->found);
    } else {
        scrubbe_store_read_page(ngx_http_scrubbe_on_success(call, answer_page),
                                &listing->page);
    }
}


static void
read_page(ngx_http_scrubbe_call_t *call, scrubbe_page_t *page)
{
    ngx_http_scrubbe_fields_t *query = &call->body;
    ngx_str_t limit;

    page->limit = PAGE_DEFAULT;

    if (ngx_http_scrubbe_read_string(query, "limit", SCRUBBE_OPTIONAL, &limit))
    {
        ngx_int_t number = ngx_atoi(limit.data, limit.len);

        if (number < 1) {
            ngx_http_scrubbe_add_problem(query, "limit",
                                         "must be a whole number from 1");
        }

        page->limit = ngx_min(number, PAGE_MAX);
    }

    if (ngx_http_scrubbe_read_string(query, "cursor", SCRUBBE_OPTIONAL,
                                     &page->cursor)
        && !scrubbe_store_is_cursor(call->store, page->cursor))
    {
        ngx_http_scrubbe_add_problem(query, "cursor",
                                     "must be the nextCursor of a page");
    }
}


static void
answer_found(ngx_http_scrubbe_call_t *call)
{
    const listing_t *listing = call->flow;
    json_t *items = json_array();

    if (call->status == SCRUBBE_STORE_OK) {
        items = scrubbe_json_append(
            items, ngx_http_scrubbe_admin_user_json(&listing->found));
    }

    answer_items(call, items, scrubbe_literal(""));
}


static void
answer_page(ngx_http_scrubbe_call_t *call)
{
    const listing_t *listing = call->flow;
    const scrubbe_page_t *page = &listing->page;
    const scrubbe_listed_user_t *users = page->users.elts;
    json_t *items = json_array();

    for (ngx_uint_t i = 0; items != NULL && i < page->users.nelts; i++) {
        items = scrubbe_json_append(
            items, ngx_http_scrubbe_admin_user_json(&users[i].user));
    }

    answer_items(call, items, page->cursor);
}


static void
answer_items(ngx_http_scrubbe_call_t *call, json_t *items, ngx_str_t cursor)
{
    ngx_http_scrubbe_succeed(
        call, NGX_HTTP_OK, "Users",
        json_pack("{so so}", "items", items, "nextCursor",
                  cursor.len > 0 ? scrubbe_json_text(cursor) : json_null()));
}
