#include "store/keys.h"
#include "store/key_index.h"
#include "store/names.h"
#include "store/script.h"

#include "text/join.h"

/* Bytes of keys: a few milliseconds' work, and a page's share per user. */
#define PART_SIZE ((int64_t) 64 * 1024)
#define FEW_SIZE  2048

/* Each but the last was fenced off by another claim of the same hash. */
#define IMPORT_TRIES 4

#define serial_of(key) scrubbe_text((key)->id.serial, SCRUBBE_KEY_SERIAL_LEN)

typedef struct {
    scrubbe_key_t *key;
    ngx_uint_t max_keys;
    scrubbe_key_entry_t entry;
    ngx_uint_t tries;
} import_t;

typedef struct {
    const char *action;
    scrubbe_key_t *key;
    scrubbe_field_set_t fields;     /* of an update */
    const scrubbe_key_hash_t *hash; /* of a rotation */
    int64_t grace;
    ngx_uint_t flags;
    bool retires; /* an imported key's hash */
} change_t;

static scrubbe_script_source_t create_script = SCRUBBE_SCRIPT(KEY_CREATE);
static scrubbe_script_source_t import_script = SCRUBBE_SCRIPT(KEY_IMPORT);
static scrubbe_script_source_t list_script = SCRUBBE_SCRIPT(KEY_LIST);
static scrubbe_script_source_t change_script =
    SCRUBBE_REVOKING_SCRIPT(KEY_CHANGE);

static void claim_hash(scrubbe_store_t *store);
static void write_imported(scrubbe_store_t *store,
                           scrubbe_store_status_t status,
                           const scrubbe_key_id_t *holder);
static void on_imported(scrubbe_store_t *store, const redisReply *reply);
static void on_entry_restored(scrubbe_store_t *store, const redisReply *reply);
static void list_keys(scrubbe_store_t *store, scrubbe_key_list_t *list,
                      bool whole);
static void on_listed(scrubbe_store_t *store, const redisReply *reply);
static bool read_keys(scrubbe_store_t *store, const redisReply *reply,
                      scrubbe_key_list_t *list);
static void send_change(scrubbe_store_t *store);
static void on_changed(scrubbe_store_t *store, const redisReply *reply);


static bool
pack_key(scrubbe_store_t *store, const scrubbe_key_t *key, ngx_str_t *packed)
{
    u_char digits[SCRUBBE_KEY_PARTS][NGX_INT64_LEN];
    ngx_str_t parts[SCRUBBE_KEY_PARTS] = { ngx_null_string };
    scrubbe_field_set_t unset = scrubbe_fields_unset(&scrubbe_key_table, key);
    size_t size = 0, count = 0;
    u_char *p;

    for (size_t i = 0; i < SCRUBBE_KEY_PARTS; i++) {
        const scrubbe_field_t *field = &scrubbe_key_table.fields[i];

        parts[field->part - 1] = scrubbe_field_text(field, key, digits[i]);
        size += parts[field->part - 1].len + 1;

        if (!(unset & scrubbe_field_bit(i))) {
            count = ngx_max(count, field->part);
        }
    }

    p = packed->data = ngx_pnalloc(store->pool, size);
    if (p == NULL) {
        return false;
    }

    for (size_t i = 0; i < count; i++) {
        p = ngx_sprintf(p, "%V\t", &parts[i]);
    }

    packed->len = p - 1 - packed->data;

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


/*
 * With run_change(), adds what scripts/lib/owner.lua describes. While a Cluster
 * moves a slot, it puts off a script that names a key which does not exist. So
 * the retired hashes, which few users have, are named only where they are
 * needed.
 */
static void
add_owner(scrubbe_script_t *script, const scrubbe_handle_t *owner, bool retires)
{
    scrubbe_script_key(script, scrubbe_name_user(script->store, owner));
    scrubbe_script_key(script, retires
                                   ? scrubbe_name_retired(script->store, owner)
                                   : script->argv[0]);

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

    add_owner(&script, &key->id.owner, false);
    scrubbe_script_text(&script, serial_of(key));
    scrubbe_script_text(&script, packed);
    scrubbe_script_number(&script, (int64_t) max_keys);
    run_change(&script, scrubbe_store_end_with_reply);
}


void
scrubbe_store_import_key(scrubbe_store_t *store, scrubbe_key_t *key,
                         ngx_uint_t max_keys)
{
    import_t *op = scrubbe_store_begin(store, sizeof(*op));

    if (op != NULL) {
        *op =
            (import_t){ .key = key, .max_keys = max_keys, .entry.id = key->id };
        claim_hash(store);
    }
}


static void
claim_hash(scrubbe_store_t *store)
{
    import_t *op = store->operation;

    op->tries++;

    if (scrubbe_random_id(op->entry.claim, SCRUBBE_CLAIM_LEN)) {
        scrubbe_key_claim(store, op->key->imported_hash, op->entry,
                          write_imported);
    } else {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);
    }
}


static void
write_imported(scrubbe_store_t *store, scrubbe_store_status_t status,
               const scrubbe_key_id_t *holder)
{
    const import_t *op = store->operation;
    ngx_str_t claim = scrubbe_text(op->entry.claim, SCRUBBE_CLAIM_LEN);
    ngx_str_t packed = ngx_null_string;
    scrubbe_key_t *key = op->key;
    scrubbe_script_t script;

    if (status != SCRUBBE_STORE_OK) {
        key->id = *holder;
        scrubbe_store_end(store, status);
        return;
    }

    scrubbe_script_begin(&script, store, &import_script, SCRUBBE_REDIS_DURABLE);
    script.failed = !pack_key(store, key, &packed);

    scrubbe_script_key(&script, scrubbe_name_user(store, &key->id.owner));
    scrubbe_script_key(&script, scrubbe_name_retired(store, &key->id.owner));
    scrubbe_script_key(&script,
                       scrubbe_name_fence(store, &key->id.owner, claim));
    scrubbe_script_text(&script, serial_of(key));
    scrubbe_script_text(&script, packed);
    scrubbe_script_number(&script, (int64_t) op->max_keys);
    scrubbe_script_text(&script, key->imported_hash);
    scrubbe_script_text(&script, scrubbe_key_entry_text(&op->entry));
    scrubbe_script_run(&script, on_imported);
}


static void
on_imported(scrubbe_store_t *store, const redisReply *reply)
{
    const import_t *op = store->operation;
    scrubbe_store_status_t status = scrubbe_reply_status(reply);
    ngx_str_t claimed = scrubbe_key_entry_text(&op->entry);
    scrubbe_key_entry_t lost;

    if (status == SCRUBBE_STORE_USER_CHANGED && op->tries < IMPORT_TRIES) {
        claim_hash(store);
        return;
    }

    /* The user has the key, but the index had lost its entry. */
    if (status == SCRUBBE_STORE_KEY_TAKEN
        && scrubbe_key_entry_read(reply, &lost)) {
        op->key->id = lost.id;
        scrubbe_key_replace_entry(store, op->key->imported_hash, claimed,
                                  scrubbe_key_entry_text(&lost),
                                  on_entry_restored);
        return;
    }

    if (status == SCRUBBE_STORE_NO_USER
        || status == SCRUBBE_STORE_TOO_MANY_KEYS) {
        scrubbe_key_release(store, op->key->imported_hash, claimed);
    }

    scrubbe_store_end(store, status);
}


static void
on_entry_restored(scrubbe_store_t *store, const redisReply *reply)
{
    scrubbe_store_end(store, scrubbe_reply_status(reply) == SCRUBBE_STORE_OK
                                 ? SCRUBBE_STORE_KEY_TAKEN
                                 : SCRUBBE_STORE_USER_CHANGED);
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
begin_change(scrubbe_store_t *store, change_t change)
{
    change_t *op = scrubbe_store_begin(store, sizeof(*op));

    if (op != NULL) {
        *op = change;
        send_change(store);
    }
}


void
scrubbe_store_get_key(scrubbe_store_t *store, scrubbe_key_t *key)
{
    begin_change(store, (change_t){ .action = "get", .key = key });
}


void
scrubbe_store_delete_key(scrubbe_store_t *store, scrubbe_key_t *key)
{
    begin_change(store, (change_t){ .action = "delete",
                                    .key = key,
                                    .flags = SCRUBBE_REDIS_DURABLE });
}


void
scrubbe_store_update_key(scrubbe_store_t *store, scrubbe_key_t *key,
                         scrubbe_field_set_t fields)
{
    begin_change(store, (change_t){ .action = "update",
                                    .key = key,
                                    .fields = fields,
                                    .flags = SCRUBBE_REDIS_DURABLE });
}


void
scrubbe_store_rotate_key(scrubbe_store_t *store, scrubbe_key_t *key,
                         const scrubbe_key_hash_t *hash, int64_t grace)
{
    begin_change(store, (change_t){ .action = "rotate",
                                    .key = key,
                                    .hash = hash,
                                    .grace = grace,
                                    .flags = SCRUBBE_REDIS_DURABLE });
}


static void
send_change(scrubbe_store_t *store)
{
    const change_t *op = store->operation;
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &change_script, op->flags);
    add_owner(&script, &op->key->id.owner, op->retires);
    scrubbe_script_text(&script, serial_of(op->key));
    scrubbe_script_text(&script, scrubbe_text_of(op->action));
    scrubbe_script_fields(&script, &scrubbe_key_table, op->fields, op->key);

    if (op->hash != NULL) {
        scrubbe_script_text(&script, scrubbe_key_hash_text(op->hash));
        scrubbe_script_number(&script, op->grace);
    }

    run_change(&script, on_changed);
}


static void
on_changed(scrubbe_store_t *store, const redisReply *reply)
{
    change_t *op = store->operation;
    scrubbe_store_status_t status = scrubbe_reply_status(reply);

    if (!op->retires
        && scrubbe_text_equal(scrubbe_reply_text(reply, 0),
                              scrubbe_literal("retires")))
    {
        op->retires = true;
        send_change(store);
        return;
    }

    if (status == SCRUBBE_STORE_OK
        && !unpack_key(store, scrubbe_reply_text(reply, 1), op->key))
    {
        status = SCRUBBE_STORE_UNAVAILABLE;
    }

    scrubbe_key_release_listed(store, reply, 2);
    scrubbe_store_end(store, status);
}
