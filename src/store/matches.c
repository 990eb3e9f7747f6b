/*
 * Redis cannot fold letter case beyond ASCII, so the texts are compared here.
 * They are read side by side, as many to a script as share a slot.
 */

#include "store/matches.h"
#include "store/names.h"
#include "store/script.h"

#include "auth/search.h"

/* A script holds up all of Redis; this many take well under a millisecond. */
#define USERS_MAX 64

#define POOL_SIZE ((size_t) 32 * 1024)

_Static_assert(USERS_MAX + 1 + SCRUBBE_FIELDS_MAX <= SCRUBBE_SCRIPT_ARGS_MAX,
               "a script has room for the users, the type and the fields");

struct scrubbe_matcher_s {
    scrubbe_store_t *store;
    const scrubbe_user_filter_t *filter;
    ngx_array_t *found;
    void (*next)(scrubbe_store_t *store);

    ngx_pool_t *pool; /* of one run, so that a long search does not grow */
    ngx_uint_t waiting;
    bool failed;
};

/* The users of one script. */
typedef struct {
    scrubbe_matcher_t *matcher;
    scrubbe_handle_t *handles;
    size_t count;
} group_t;

static scrubbe_script_source_t texts_script = SCRUBBE_SCRIPT(USER_TEXTS);

static size_t read_group(scrubbe_matcher_t *matcher, const redisReply *names,
                         size_t first);
static void on_texts(scrubbe_store_t *store, const redisReply *reply);
static void end_one_wait(void *data, scrubbe_store_status_t status);


static void
free_pool(void *data)
{
    scrubbe_matcher_t *matcher = data;

    if (matcher->pool != NULL) {
        ngx_destroy_pool(matcher->pool);
        matcher->pool = NULL;
    }
}


scrubbe_matcher_t *
scrubbe_matcher_create(scrubbe_store_t *store,
                       const scrubbe_user_filter_t *filter, ngx_array_t *found,
                       void (*next)(scrubbe_store_t *store))
{
    ngx_pool_cleanup_t *cleanup =
        ngx_pool_cleanup_add(store->pool, sizeof(scrubbe_matcher_t));
    scrubbe_matcher_t *matcher;

    if (cleanup == NULL) {
        return NULL;
    }

    matcher = cleanup->data;
    *matcher = (scrubbe_matcher_t){
        .store = store, .filter = filter, .found = found, .next = next
    };
    cleanup->handler = free_pool;

    return matcher;
}


void
scrubbe_matcher_run(scrubbe_matcher_t *matcher, const redisReply *names)
{
    free_pool(matcher);
    matcher->pool = ngx_create_pool(POOL_SIZE, matcher->store->pool->log);
    matcher->failed = matcher->pool == NULL;
    matcher->waiting = 1;

    for (size_t i = 0; i < names->elements && !matcher->failed;) {
        i = read_group(matcher, names, i);
    }

    end_one_wait(matcher, SCRUBBE_STORE_OK);
}


static void
add_name_fields(scrubbe_script_t *script)
{
    for (ngx_uint_t i = 0; i < scrubbe_user_table.count; i++) {
        const scrubbe_field_t *field = &scrubbe_user_table.fields[i];

        if (field->uses & SCRUBBE_USE_SEARCH) {
            scrubbe_script_text(script, scrubbe_text_of(field->stored_name));
        }
    }
}


/* Takes names from first on. Returns the first that is left. */
static size_t
read_group(scrubbe_matcher_t *matcher, const redisReply *names, size_t first)
{
    scrubbe_redis_t *redis = matcher->store->redis;
    scrubbe_store_t *store =
        scrubbe_store_create(redis, matcher->pool, end_one_wait, matcher);
    group_t *group = ngx_pcalloc(matcher->pool, sizeof(*group));
    scrubbe_handle_t handles[USERS_MAX];
    scrubbe_script_t script;
    ngx_str_t kept;
    size_t i;

    if (store == NULL || group == NULL) {
        matcher->failed = true;
        return first;
    }

    scrubbe_script_begin(&script, store, &texts_script, SCRUBBE_REDIS_BULK);

    for (i = first; i < names->elements && group->count < USERS_MAX; i++) {
        ngx_str_t name = scrubbe_reply_text(names, i);
        ngx_str_t tag = scrubbe_name_tag(store, name);

        if (group->count > 0
            && !scrubbe_redis_same_slot(redis, script.argv[0], name)) {
            break;
        }

        if (tag.len > 0) {
            ngx_memcpy(&handles[group->count++], tag.data, tag.len);
            scrubbe_script_key(&script, name);
        }
    }

    if (group->count > 0) {
        kept = scrubbe_text(handles, group->count * sizeof(handles[0]));
        script.failed |= !scrubbe_store_keep(store, &kept);
        group->handles = (scrubbe_handle_t *) kept.data;
        group->matcher = matcher;
        store->operation = group;
        matcher->waiting++;

        scrubbe_script_text(&script, matcher->filter->type);
        add_name_fields(&script);
        scrubbe_script_run(&script, on_texts);
    }

    return i;
}


static void
on_texts(scrubbe_store_t *store, const redisReply *reply)
{
    const group_t *group = store->operation;
    scrubbe_matcher_t *matcher = group->matcher;
    ngx_str_t search = matcher->filter->search;

    for (size_t i = 0; i < group->count; i++) {
        ngx_str_t line = scrubbe_reply_text(reply, i);
        scrubbe_handle_t *found;

        if (line.len == 0
            || (search.len > 0 && !scrubbe_search_finds(search, line))) {
            continue;
        }

        found = ngx_array_push(matcher->found);

        if (found != NULL) {
            *found = group->handles[i];
        } else {
            matcher->failed = true;
        }
    }

    scrubbe_store_end(store, SCRUBBE_STORE_OK);
}


static void
end_one_wait(void *data, scrubbe_store_status_t status)
{
    scrubbe_matcher_t *matcher = data;

    matcher->failed |= status != SCRUBBE_STORE_OK;

    if (--matcher->waiting > 0) {
        return;
    }

    if (matcher->failed) {
        scrubbe_store_end(matcher->store, SCRUBBE_STORE_UNAVAILABLE);
    } else {
        matcher->next(matcher->store);
    }
}
