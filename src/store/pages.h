/*
 * Going through all users, a page at a time and in no order. Whoever exists
 * from the first page to the last is on a page, unless a Cluster moves slots
 * meanwhile. A user may be on two.
 */

#ifndef SCRUBBE_STORE_PAGES_H
#define SCRUBBE_STORE_PAGES_H

#include "store/keys.h"
#include "store/users.h"

typedef struct {
    scrubbe_user_t user;
    scrubbe_key_list_t keys; /* if there are many, a cursor in place of them */
} scrubbe_listed_user_t;

/* Whom to list. A part that is empty lets everyone through. */
typedef struct {
    ngx_str_t search; /* for scrubbe_search_finds() */
    ngx_str_t type;   /* from scrubbe_account_type_name() */
} scrubbe_user_filter_t;

#define scrubbe_page_is_filtered(page)                                         \
    ((page)->filter.search.len > 0 || (page)->filter.type.len > 0)

typedef struct {
    ngx_str_t cursor; /* empty before the first page and after the last */
    ngx_uint_t limit;
    bool with_keys;
    scrubbe_user_filter_t filter;

    ngx_array_t users; /* of scrubbe_listed_user_t; may fall short of limit */
} scrubbe_page_t;

bool scrubbe_store_is_cursor(const scrubbe_store_t *store, ngx_str_t text);

/* Fills in the users, and moves the cursor past them. */
void scrubbe_store_read_page(scrubbe_store_t *store, scrubbe_page_t *page);

#endif
