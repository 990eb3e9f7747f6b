/* API keys. */

#ifndef SCRUBBE_STORE_KEYS_H
#define SCRUBBE_STORE_KEYS_H

#include "store/key_table.h"
#include "store/store.h"

/* The most that scrubbe_max_keys may allow. Import takes them in one row. */
#define SCRUBBE_KEYS_MAX 1000

/* For user_create.lua: a line for each key, with its serial and its parts. */
bool scrubbe_store_pack_keys(scrubbe_store_t *store, const ngx_array_t *keys,
                             ngx_str_t *lines);

/* NO_USER or TOO_MANY_KEYS where it cannot. */
void scrubbe_store_create_key(scrubbe_store_t *store, const scrubbe_key_t *key,
                              ngx_uint_t max_keys);

/*
 * The same for a key with an imported_hash. KEY_TAKEN, with key->id changed to
 * the one that it has already; KEY_RETIRED; or USER_CHANGED after a race.
 */
void scrubbe_store_import_key(scrubbe_store_t *store, scrubbe_key_t *key,
                              ngx_uint_t max_keys);

/* A user's keys may come to megabytes, so they are read in parts. */
typedef struct {
    scrubbe_handle_t owner;
    ngx_str_t cursor; /* empty before the first part and after the last */
    ngx_array_t keys; /* of scrubbe_key_t, newest first within the part */
} scrubbe_key_list_t;

/* Fills in the next part, and moves the cursor past it. NO_USER for none. */
void scrubbe_store_list_keys(scrubbe_store_t *store, scrubbe_key_list_t *list);

/* Reads all keys if they are few. If not, none, and it leaves a cursor. */
void scrubbe_store_list_few_keys(scrubbe_store_t *store,
                                 scrubbe_key_list_t *list);

/* For qsort(), of keys or of structures that start with one. */
int scrubbe_key_newest_first(const void *left, const void *right);

/*
 * These find the key by key->id and fill in the rest as it then is. NO_KEY
 * where there is none; KEY_REVOKED for rotating or reactivating a revoked one.
 */

void scrubbe_store_get_key(scrubbe_store_t *store, scrubbe_key_t *key);
void scrubbe_store_delete_key(scrubbe_store_t *store, scrubbe_key_t *key);

/*
 * Stores these fields of key. IPS_SET_BY_ADMIN for an owner's change to such a
 * list; TOO_MANY_OVERRIDES or TOO_MUCH_META where a patch would give too much.
 */
void scrubbe_store_update_key(scrubbe_store_t *store, scrubbe_key_t *key,
                              scrubbe_field_set_t fields);

/* The old value works for grace milliseconds. KEY_EXPIRED where it has. */
void scrubbe_store_rotate_key(scrubbe_store_t *store, scrubbe_key_t *key,
                              const scrubbe_key_hash_t *hash, int64_t grace);

#endif
