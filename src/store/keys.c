#include "store/keys.h"
#include "store/names.h"
#include "store/script.h"

#include "text/join.h"

/* Bytes of keys: a few milliseconds' work, and a page's share per user. */
#define PART_SIZE ((int64_t) 64 * 1024)
#define FEW_SIZE  2048

#define serial_of(key) scrubbe_text((key)->id.serial, SCRUBBE_KEY_SERIAL_LEN)

static scrubbe_script_source_t create_script = SCRUBBE_SCRIPT(KEY_CREATE);
static scrubbe_script_source_t list_script = SCRUBBE_SCRIPT(KEY_LIST);
static scrubbe_script_source_t change_script = SCRUBBE_SCRIPT(KEY_CHANGE);

static void list_keys(scrubbe_store_t *store, scrubbe_key_list_t *list,
                      bool whole);
static void on_listed(scrubbe_store_t *store, const redisReply *reply);
static bool read_keys(scrubbe_store_t *store, const redisReply *reply,
                      scrubbe_key_list_t *list);
static void on_changed(scrubbe_store_t *store, const redisReply *reply);


static bool
pack_key(scrubbe_store_t *store, const scrubbe_key_t *key, ngx_str_t *packed)
{
    u_char digits[SCRUBBE_KEY_PARTS][NGX_INT64_LEN];
    ngx_str_t parts[SCRUBBE_KEY_PARTS] = { ngx_null_string };
    size_t size = 0;
    u_char *p;

    for (size_t i = 0; i < SCRUBBE_KEY_PARTS; i++) {
        const scrubbe_field_t *field = &scrubbe_key_table.fields[i];

        parts[field->part - 1] = scrubbe_field_text(field, key, digits[i]);
        size += parts[field->part - 1].len + 1;
    }

    p = ngx_pnalloc(store->pool, size);
    if (p == NULL) {
        return false;
    }

    *packed = scrubbe_text(p, size - 1);

    for (size_t i = 0; i < SCRUBBE_KEY_PARTS; i++) {
        p = ngx_sprintf(p, "%V\t", &parts[i]);
    }

    return true;
}


bool
scrubbe_store_pack_keys(scrubbe_store_t *store, const ngx_array_t *keys,
                        ngx_str_t *lines)
{
    const scrubbe_key_t *all = keys->elts;
    ngx_str_t *each =
        ngx_palloc(store->pool, (keys->nelts + 1) * sizeof(*each));

    for (ngx_uint_t i = 0; each != NULL && i < keys->nelts; i++) {
        ngx_str_t parts[] = { serial_of(&all[i]), ngx_null_string };

        if (!pack_key(store, &all[i], &parts[1])
            || !scrubbe_join(store->pool, parts, 2, "\t", &each[i]))
        {
            return false;
        }
    }

    return each != NULL
           && scrubbe_join(store->pool, each, keys->nelts, "\n", lines);
}


/* Reads a serial and the packed parts; the owner is left as it is. */
static bool
unpack_key(scrubbe_store_t *store, ngx_str_t rest, scrubbe_key_t *key)
{
    ngx_str_t serial = scrubbe_text_cut(&rest, '\t');
    ngx_str_t parts[SCRUBBE_KEY_PARTS];

    if (serial.len != SCRUBBE_KEY_SERIAL_LEN
        || !scrubbe_store_keep(store, &rest)) {
        return false;
    }

    ngx_memcpy(key->id.serial, serial.data, serial.len);
    scrubbe_unpack(rest, parts, SCRUBBE_KEY_PARTS);

    for (size_t i = 0; i < SCRUBBE_KEY_PARTS; i++) {
        const scrubbe_field_t *field = &scrubbe_key_table.fields[i];

        if (!scrubbe_field_parse(field, parts[field->part - 1], key)) {
            return false;
        }
    }

    return true;
}


/* With run_change(), adds what scripts/lib/owner.lua describes. */
static void
add_owner(scrubbe_script_t *script, const scrubbe_handle_t *owner)
{
    scrubbe_script_key(script, scrubbe_name_user(script->store, owner));

    if (script->store->session != NULL) {
        scrubbe_script_key(script, scrubbe_name_sessions(script->store, owner));
    }
}


static void
run_change(scrubbe_script_t *script, scrubbe_store_step_pt step)
{
    const scrubbe_session_ref_t *session = script->store->session;

    if (session != NULL) {
        scrubbe_script_text(script, scrubbe_session_id_text(session));
    }

    scrubbe_script_run(script, step);
}


void
scrubbe_store_create_key(scrubbe_store_t *store, const scrubbe_key_t *key,
                         ngx_uint_t max_keys)
{
    ngx_str_t packed = ngx_null_string;
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &create_script, SCRUBBE_REDIS_DURABLE);
    script.failed = !pack_key(store, key, &packed);

    add_owner(&script, &key->id.owner);
    scrubbe_script_text(&script, serial_of(key));
    scrubbe_script_text(&script, packed);
    scrubbe_script_number(&script, (int64_t) max_keys);
    run_change(&script, scrubbe_store_end_with_reply);
}


void
scrubbe_store_list_keys(scrubbe_store_t *store, scrubbe_key_list_t *list)
{
    list_keys(store, list, false);
}


void
scrubbe_store_list_few_keys(scrubbe_store_t *store, scrubbe_key_list_t *list)
{
    list_keys(store, list, true);
}


static void
list_keys(scrubbe_store_t *store, scrubbe_key_list_t *list, bool whole)
{
    scrubbe_script_t script;

    store->operation = list;

    scrubbe_script_begin(&script, store, &list_script, SCRUBBE_REDIS_BULK);
    scrubbe_script_key(&script, scrubbe_name_user(store, &list->owner));
    scrubbe_script_number(&script, whole ? FEW_SIZE : PART_SIZE);
    scrubbe_script_text(&script, scrubbe_text_of(whole ? "whole" : "part"));
    scrubbe_script_text(&script, list->cursor);
    scrubbe_script_run(&script, on_listed);
}


static void
on_listed(scrubbe_store_t *store, const redisReply *reply)
{
    scrubbe_store_status_t status = scrubbe_reply_status(reply);

    if (status == SCRUBBE_STORE_OK
        && !read_keys(store, reply, store->operation)) {
        status = SCRUBBE_STORE_UNAVAILABLE;
    }

    scrubbe_store_end(store, status);
}


static bool
read_keys(scrubbe_store_t *store, const redisReply *reply,
          scrubbe_key_list_t *list)
{
    ngx_array_t *keys = &list->keys;

    list->cursor = scrubbe_reply_text(reply, 1);

    if (!scrubbe_store_keep(store, &list->cursor)
        || ngx_array_init(keys, store->pool, reply->elements + 1,
                          sizeof(scrubbe_key_t))
               != NGX_OK)
    {
        return false;
    }

    for (size_t i = 2; i < reply->elements; i++) {
        scrubbe_key_t *key = ngx_array_push(keys);

        if (key == NULL
            || !unpack_key(store, scrubbe_reply_text(reply, i), key)) {
            return false;
        }

        key->id.owner = list->owner;
    }

    ngx_qsort(keys->elts, keys->nelts, keys->size, scrubbe_key_newest_first);

    return true;
}


int
scrubbe_key_newest_first(const void *left, const void *right)
{
    const scrubbe_key_t *a = left;
    const scrubbe_key_t *b = right;

    if (a->created != b->created) {
        return a->created > b->created ? -1 : 1;
    }

    return ngx_memcmp(a->id.serial, b->id.serial, SCRUBBE_KEY_SERIAL_LEN);
}


static void
begin_change(scrubbe_script_t *script, scrubbe_store_t *store,
             scrubbe_key_t *key, const char *action, ngx_uint_t flags)
{
    store->operation = key;

    scrubbe_script_begin(script, store, &change_script, flags);
    add_owner(script, &key->id.owner);
    scrubbe_script_text(script, serial_of(key));
    scrubbe_script_text(script, scrubbe_text_of(action));
}


void
scrubbe_store_get_key(scrubbe_store_t *store, scrubbe_key_t *key)
{
    scrubbe_script_t script;

    begin_change(&script, store, key, "get", 0);
    run_change(&script, on_changed);
}


void
scrubbe_store_delete_key(scrubbe_store_t *store, scrubbe_key_t *key)
{
    scrubbe_script_t script;

    begin_change(&script, store, key, "delete", SCRUBBE_REDIS_DURABLE);
    run_change(&script, on_changed);
}


void
scrubbe_store_update_key(scrubbe_store_t *store, scrubbe_key_t *key,
                         scrubbe_field_set_t fields)
{
    scrubbe_script_t script;

    begin_change(&script, store, key, "update", SCRUBBE_REDIS_DURABLE);
    scrubbe_script_fields(&script, &scrubbe_key_table, fields, key);
    run_change(&script, on_changed);
}


void
scrubbe_store_rotate_key(scrubbe_store_t *store, scrubbe_key_t *key,
                         const scrubbe_key_hash_t *hash, int64_t grace)
{
    scrubbe_script_t script;

    begin_change(&script, store, key, "rotate", SCRUBBE_REDIS_DURABLE);
    scrubbe_script_text(&script, scrubbe_key_hash_text(hash));
    scrubbe_script_number(&script, grace);
    run_change(&script, on_changed);
}


static void
on_changed(scrubbe_store_t *store, const redisReply *reply)
{
    scrubbe_store_status_t status = scrubbe_reply_status(reply);

    if (status == SCRUBBE_STORE_OK
        && !unpack_key(store, scrubbe_reply_text(reply, 1), store->operation))
    {
        status = SCRUBBE_STORE_UNAVAILABLE;
    }

    scrubbe_store_end(store, status);
}
