/*
 * GET users in the admin API: a page of all users, of those of one type or of
 * those whom a search matches; or the one with an email.
 */

#include "api/answer.h"
#include "api/query.h"
#include "api/records.h"
#include "api/steps.h"

#include "auth/search.h"
#include "store/pages.h"

#define PAGE_DEFAULT 100
#define PAGE_MAX     1000
#define SEARCH_MAX   1024 /* bytes */

typedef struct {
    scrubbe_page_t page;
    scrubbe_user_t found;                             /* by email */
    u_char search[2 * SCRUBBE_SEARCH_FOLDED_MAX + 1]; /* two lines */
} listing_t;

static void list_users(ngx_http_scrubbe_call_t *call);
static void read_page(ngx_http_scrubbe_call_t *call, scrubbe_page_t *page);
static void read_search(ngx_http_scrubbe_call_t *call, listing_t *listing);
static void add_line_with_spaces(ngx_str_t *search);
static bool read_type(ngx_http_request_t *r, ngx_str_t *type);
static void read_filtered_page(ngx_http_scrubbe_call_t *call);
static void answer_found(ngx_http_scrubbe_call_t *call);
static void recheck_and_answer(ngx_http_scrubbe_call_t *call);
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
    static const char *const names[] = { "email", "cursor", "limit", "search",
                                         NULL };
    listing_t *listing = call->flow;
    ngx_str_t email;
    bool by_email;

    if (!ngx_http_scrubbe_parse_query(call, names)
        || !read_type(call->request, &listing->page.filter.type))
    {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    read_page(call, &listing->page);
    read_search(call, listing);

    /* An empty one must not list everyone: a script may act on the first. */
    by_email = ngx_http_arg(call->request, (u_char *) "email",
                            sizeof("email") - 1, &email)
                   == NGX_OK
               && ngx_http_scrubbe_read_email(&call->body, "email",
                                              SCRUBBE_REQUIRED, &email);

    if (by_email && listing->page.filter.search.len > 0) {
        ngx_http_scrubbe_add_problem(&call->body, "search",
                                     "cannot be combined with email");
    }

    if (ngx_http_scrubbe_reject_body(call)) {
        return;
    }

    if (by_email) {
        scrubbe_store_find_user(ngx_http_scrubbe_on_result(call, answer_found),
                                email, &listing->found);

    } else if (scrubbe_page_is_filtered(&listing->page)) {
        read_filtered_page(call);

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
read_search(ngx_http_scrubbe_call_t *call, listing_t *listing)
{
    ngx_str_t *text = &listing->page.filter.search;
    ngx_str_t sent;

    if (!ngx_http_scrubbe_read_string(&call->body, "search", SCRUBBE_OPTIONAL,
                                      text))
    {
        return;
    }

    *text = scrubbe_text_trim(*text);

    if (text->len > SEARCH_MAX || scrubbe_text_has_control(*text)
        || !scrubbe_search_fold(text, listing->search))
    {
        ngx_http_scrubbe_add_problem(&call->body, "search",
                                     "must be one line of at most 1024 bytes");

    } else if (ngx_http_arg(call->request, (u_char *) "search",
                            sizeof("search") - 1, &sent)
                   == NGX_OK
               && scrubbe_text_contains(sent, scrubbe_literal("+")))
    {
        add_line_with_spaces(text);
    }
}


/* Forms send a space as "+", and people type an email's "+" as it is. */
static void
add_line_with_spaces(ngx_str_t *search)
{
    u_char *start = search->data + search->len + 1;
    ngx_str_t line;

    for (size_t i = 0; i < search->len; i++) {
        start[i] = search->data[i] == '+' ? ' ' : search->data[i];
    }

    line = scrubbe_text_trim(scrubbe_text(start, search->len));
    ngx_memmove(start, line.data, line.len);
    start[-1] = '\n';
    search->len += 1 + line.len;
}


/* A value that names no type is ignored. False for lack of memory. */
static bool
read_type(ngx_http_request_t *r, ngx_str_t *type)
{
    ngx_str_t sent, name;

    if (!ngx_http_scrubbe_query_argument(r, scrubbe_literal("type"), &sent)) {
        return false;
    }

    name = scrubbe_account_type_name(scrubbe_account_type_of(sent));
    *type = scrubbe_text_equal(sent, name) ? name : scrubbe_literal("");

    return true;
}


/* This may go through every user, so it ends if the client hangs up. */
static void
read_filtered_page(ngx_http_scrubbe_call_t *call)
{
    ngx_http_request_t *r = call->request;
    listing_t *listing = call->flow;

    r->read_event_handler = ngx_http_test_reading;

    /* It may have done so during the check, and no second event would come. */
    if (r->connection->read->ready) {
        ngx_post_event(r->connection->read, &ngx_posted_events);
    }

    scrubbe_store_read_page(
        ngx_http_scrubbe_on_success(call, recheck_and_answer), &listing->page);
}


static void
answer_found(ngx_http_scrubbe_call_t *call)
{
    const listing_t *listing = call->flow;
    ngx_str_t type = listing->page.filter.type;
    json_t *items = json_array();

    if (call->status == SCRUBBE_STORE_OK
        && (type.len == 0
            || scrubbe_account_type_of(type) == listing->found.type))
    {
        items = scrubbe_json_append(
            items, ngx_http_scrubbe_admin_user_json(&listing->found));
    }

    answer_items(call, items, scrubbe_literal(""));
}


/* A filter may have gone through many thousands of users. */
static void
recheck_and_answer(ngx_http_scrubbe_call_t *call)
{
    call->request->read_event_handler = ngx_http_block_reading;
    ngx_http_scrubbe_recheck(call, answer_page);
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
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Users",
                             json_pack("{so so}", "items", items, "nextCursor",
                                       scrubbe_json_text_or_null(cursor)));
}
