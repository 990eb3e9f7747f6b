/*
 * Each primary is scanned in turn. SCAN may return more than was asked for,
 * so a cursor carries the users who were found but did not fit:
 *
 *     primary-run-position-handles
 *
 * A position means nothing to another server process, so a primary that has
 * restarted or failed over during its scan is scanned again.
 */

#include "store/pages.h"
#include "store/matches.h"
#include "store/names.h"
#include "store/script.h"

#include "text/scan.h"

/* How many of Redis's keys one SCAN looks at. */
#define STRIDE_MIN 32
#define STRIDE_MAX 1024

/* A search takes longer strides while a SCAN gives it fewer users than this. */
#define FEW_MATCHES 8

/* Where users are few among other keys, a page ends early rather than late. */
#define SCANS_MAX 256

#define START        scrubbe_literal("0")
#define POSITION_MAX "18446744073709551615"

typedef struct {
    int64_t primary;
    int64_t run;        /* names the primary's process; 0 until it is known */
    ngx_str_t position; /* SCAN's own cursor; empty when all is scanned */
    ngx_str_t handles;
} cursor_t;

typedef struct {
    scrubbe_page_t *page;
    cursor_t cursor;
    ngx_array_t found;          /* of scrubbe_handle_t */
    ngx_uint_t found_before;    /* the last SCAN */
    scrubbe_matcher_t *matcher; /* NULL unless it has a filter */
    ngx_str_t pattern;
    ngx_uint_t stride;
    ngx_uint_t scans;
    ngx_uint_t waiting;
    scrubbe_store_status_t status;
} operation_t;

/* The reading of one user, side by side with the page's others. */
typedef struct {
    scrubbe_store_t *outer;
    scrubbe_store_t *store;
    scrubbe_listed_user_t listed;
    bool lacks_keys;
} fetch_t;

static void next_step(scrubbe_store_t *store);
static void identify(scrubbe_store_t *store);
static void on_identified(scrubbe_store_t *store, const redisReply *reply);
static void scan(scrubbe_store_t *store);
static void on_scanned(scrubbe_store_t *store, const redisReply *reply);
static bool read_scan(scrubbe_store_t *store, const redisReply *reply);
static void end_scan(scrubbe_store_t *store);
static void fetch_found(scrubbe_store_t *store);
static bool begin_fetch(scrubbe_store_t *store, const scrubbe_handle_t *handle);
static void on_fetched(void *data, scrubbe_store_status_t status);
static void end_one_wait(scrubbe_store_t *store);


static bool
fits_64_bits(ngx_str_t digits)
{
    ngx_str_t most = scrubbe_literal(POSITION_MAX);

    return digits.len < most.len
           || (digits.len == most.len
               && ngx_memcmp(digits.data, most.data, most.len) <= 0);
}


static bool
parse_cursor(ngx_str_t text, cursor_t *cursor)
{
    if (text.len == 0) {
        *cursor = (cursor_t){ .position = START };
        return true;
    }

    if (!scrubbe_scan_number(&text, 1, 5, &cursor->primary)
        || !scrubbe_scan_literal(&text, "-")
        || !scrubbe_scan_number(&text, 1, 10, &cursor->run)
        || !scrubbe_scan_literal(&text, "-"))
    {
        return false;
    }

    cursor->position = scrubbe_text(text.data, 0);

    while (scrubbe_scan_one_of(&text, "0123456789")) {
        cursor->position.len++;
    }

    if (!scrubbe_scan_literal(&text, "-")) {
        return false;
    }

    cursor->handles = text;

    return fits_64_bits(cursor->position) && text.len % SCRUBBE_HANDLE_LEN == 0
           && scrubbe_text_is_alphanumeric(text, "");
}


bool
scrubbe_store_is_cursor(const scrubbe_store_t *store, ngx_str_t text)
{
    cursor_t cursor;

    if (!parse_cursor(text, &cursor)) {
        return false;
    }

    /* Once all is scanned, it names one past the last primary. */
    return cursor.position.len == 0
           || !scrubbe_redis_lacks_primary(store->redis,
                                           (ngx_uint_t) cursor.primary);
}


static bool
write_cursor(ngx_pool_t *pool, const cursor_t *cursor, ngx_str_t *text)
{
    text->len = 0;

    if (cursor->position.len == 0 && cursor->handles.len == 0) {
        return true;
    }

    text->data = ngx_pnalloc(pool, 2 * NGX_INT64_LEN + cursor->position.len
                                       + cursor->handles.len + sizeof("---"));
    if (text->data == NULL) {
        return false;
    }

    text->len = ngx_sprintf(text->data, "%L-%L-%V-%V", cursor->primary,
                            cursor->run, &cursor->position, &cursor->handles)
                - text->data;

    return true;
}


static bool
add_found(operation_t *op, ngx_str_t handles)
{
    void *place;

    if (handles.len == 0) {
        return true;
    }

    place = ngx_array_push_n(&op->found, handles.len / SCRUBBE_HANDLE_LEN);

    if (place != NULL) {
        ngx_memcpy(place, handles.data, handles.len);
    }

    return place != NULL;
}


static void
ask_primary(scrubbe_store_t *store, const ngx_str_t *argv, ngx_uint_t argc,
            scrubbe_store_step_pt step)
{
    const operation_t *op = store->operation;

    store->step = step;
    scrubbe_redis_command(store->callback, (ngx_uint_t) op->cursor.primary,
                          argv, argc, SCRUBBE_REDIS_BULK);
}


static int64_t
run_of(ngx_str_t info)
{
    ngx_str_t line = scrubbe_literal("");

    while (info.len > 0 && !scrubbe_scan_literal(&line, "run_id:")) {
        line = scrubbe_text_cut(&info, '\n');
    }

    return info.len > 0 ? (int64_t) ngx_crc32_long(line.data, line.len) + 1 : 1;
}


void
scrubbe_store_read_page(scrubbe_store_t *store, scrubbe_page_t *page)
{
    operation_t *op = scrubbe_store_begin(store, sizeof(*op));

    if (op == NULL) {
        return;
    }

    op->page = page;
    op->stride = STRIDE_MIN;
    op->pattern = scrubbe_name_any_user(store);

    if (scrubbe_page_is_filtered(page)) {
        op->matcher =
            scrubbe_matcher_create(store, &page->filter, &op->found, end_scan);
    }

    if (op->pattern.data == NULL
        || (scrubbe_page_is_filtered(page) && !op->matcher)
        || !parse_cursor(page->cursor, &op->cursor)
        || ngx_array_init(&page->users, store->pool, page->limit,
                          sizeof(scrubbe_listed_user_t))
               != NGX_OK
        || ngx_array_init(&op->found, store->pool, page->limit + STRIDE_MIN,
                          sizeof(scrubbe_handle_t))
               != NGX_OK
        || !add_found(op, op->cursor.handles))
    {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);
        return;
    }

    next_step(store);
}


/* It looks for one user more than fit, so that the last page is not empty. */
static void
next_step(scrubbe_store_t *store)
{
    operation_t *op = store->operation;

    if (op->cursor.position.len == 0 || op->found.nelts > op->page->limit
        || op->scans++ == SCANS_MAX)
    {
        fetch_found(store);

    } else if (op->cursor.run == 0) {
        identify(store);

    } else {
        scan(store);
    }
}


static void
identify(scrubbe_store_t *store)
{
    static const ngx_str_t argv[] = { ngx_string("INFO"),
                                      ngx_string("server") };

    ask_primary(store, argv, scrubbe_array_size(argv), on_identified);
}


/* Before a primary's scan and after it. */
static void
on_identified(scrubbe_store_t *store, const redisReply *reply)
{
    operation_t *op = store->operation;
    cursor_t *cursor = &op->cursor;
    int64_t run = run_of(scrubbe_reply_text(reply, 0));

    if (run != cursor->run) {
        cursor->run = run;

    } else if ((ngx_uint_t) ++cursor->primary
               < scrubbe_redis_primaries(store->redis))
    {
        cursor->run = 0;

    } else {
        cursor->position.len = 0;
    }

    next_step(store);
}


static void
scan(scrubbe_store_t *store)
{
    const operation_t *op = store->operation;
    ngx_uint_t count = ngx_max(op->page->limit - op->found.nelts, op->stride);
    u_char digits[NGX_INT_T_LEN];
    const ngx_str_t argv[] = {
        ngx_string("SCAN"),
        op->cursor.position,
        ngx_string("MATCH"),
        op->pattern,
        ngx_string("COUNT"),
        scrubbe_text(digits, ngx_sprintf(digits, "%ui", count) - digits),
    };

    ask_primary(store, argv, scrubbe_array_size(argv), on_scanned);
}


static void
on_scanned(scrubbe_store_t *store, const redisReply *reply)
{
    operation_t *op = store->operation;

    op->found_before = op->found.nelts;

    if (!read_scan(store, reply)) {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);

    } else if (op->matcher != NULL) {
        scrubbe_matcher_run(op->matcher, reply->element[1]);

    } else {
        end_scan(store);
    }
}


static bool
read_scan(scrubbe_store_t *store, const redisReply *reply)
{
    operation_t *op = store->operation;
    const redisReply *names;

    if (reply->type != REDIS_REPLY_ARRAY || reply->elements != 2) {
        return false;
    }

    names = reply->element[1];

    for (size_t i = 0; op->matcher == NULL && i < names->elements; i++) {
        if (!add_found(op,
                       scrubbe_name_tag(store, scrubbe_reply_text(names, i)))) {
            return false;
        }
    }

    op->cursor.position = scrubbe_reply_text(reply, 0);

    return op->cursor.position.len > 0
           && scrubbe_store_keep(store, &op->cursor.position);
}


/* The stride stays short where it finds many, since a cursor carries them. */
static void
end_scan(scrubbe_store_t *store)
{
    operation_t *op = store->operation;

    if (op->found.nelts - op->found_before < (op->matcher ? FEW_MATCHES : 1)) {
        op->stride = ngx_min(2 * op->stride, STRIDE_MAX);
    }

    if (scrubbe_text_equal(op->cursor.position, START)) {
        identify(store);
    } else {
        next_step(store);
    }
}


static void
fetch_found(scrubbe_store_t *store)
{
    operation_t *op = store->operation;
    const scrubbe_handle_t *found = op->found.elts;
    ngx_uint_t count = ngx_min(op->found.nelts, op->page->limit);
    bool begun;

    op->cursor.handles = scrubbe_text(found + count, (op->found.nelts - count)
                                                         * SCRUBBE_HANDLE_LEN);
    op->waiting = 1;

    begun = write_cursor(store->pool, &op->cursor, &op->page->cursor);

    for (ngx_uint_t i = 0; begun && i < count; i++) {
        begun = begin_fetch(store, &found[i]);
    }

    if (!begun) {
        op->status = SCRUBBE_STORE_UNAVAILABLE;
    }

    end_one_wait(store);
}


static bool
begin_fetch(scrubbe_store_t *store, const scrubbe_handle_t *handle)
{
    operation_t *op = store->operation;
    fetch_t *fetch = ngx_pcalloc(store->pool, sizeof(*fetch));

    if (fetch == NULL) {
        return false;
    }

    fetch->outer = store;
    fetch->lacks_keys = op->page->with_keys;
    fetch->store =
        scrubbe_store_create(store->redis, store->pool, on_fetched, fetch);
    if (fetch->store == NULL) {
        return false;
    }

    op->waiting++;
    fetch->store->flags = SCRUBBE_REDIS_BULK;
    scrubbe_store_get_user(fetch->store, handle, &fetch->listed.user);

    return true;
}


static void
on_fetched(void *data, scrubbe_store_status_t status)
{
    fetch_t *fetch = data;
    operation_t *op = fetch->outer->operation;
    scrubbe_listed_user_t *listed;

    if (status == SCRUBBE_STORE_OK && fetch->lacks_keys) {
        fetch->lacks_keys = false;
        fetch->listed.keys.owner = fetch->listed.user.handle;
        scrubbe_store_list_few_keys(fetch->store, &fetch->listed.keys);
        return;
    }

    listed =
        status == SCRUBBE_STORE_OK ? ngx_array_push(&op->page->users) : NULL;

    if (listed != NULL) {
        *listed = fetch->listed;

    } else if (status != SCRUBBE_STORE_NO_USER) {
        op->status = SCRUBBE_STORE_UNAVAILABLE;
    }

    end_one_wait(fetch->outer);
}


static void
end_one_wait(scrubbe_store_t *store)
{
    operation_t *op = store->operation;

    if (--op->waiting == 0) {
        scrubbe_store_end(store, op->status);
    }
}
