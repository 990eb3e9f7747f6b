/* Running scripts and reading their replies; for this folder alone. */

#ifndef SCRUBBE_STORE_SCRIPT_H
#define SCRUBBE_STORE_SCRIPT_H

#include "store/key_table.h"
#include "store/lease_times.h"
#include "store/store.h"
#include "store/user_table.h"

#include "scrubbe_scripts.h"

/* The records' tables as Lua, for the scripts that name these macros. */
#define SCRUBBE_AS_LUA_USER_FIELD(member, type, name, ...) "'" name "',"
#define SCRUBBE_AS_LUA_USER_PART(member, type, name, part, ...)                \
    name "=" #part ","
#define SCRUBBE_AS_LUA_KEY_PART(member, type, part, ...) #member "=" #part ","

#define SCRUBBE_USER_FIELDS_LUA SCRUBBE_USER_FIELDS(SCRUBBE_AS_LUA_USER_FIELD)
#define SCRUBBE_USER_PARTS_LUA  SCRUBBE_USER_FIELDS(SCRUBBE_AS_LUA_USER_PART)
#define SCRUBBE_KEY_PARTS_LUA   SCRUBBE_KEY_FIELDS(SCRUBBE_AS_LUA_KEY_PART)

#define SCRUBBE_MEMBER_LIMITS_LUA                                               \
    "overrides=" SCRUBBE_TEXT_OF(                                               \
        SCRUBBE_OVERRIDES_MAX) ",meta_"                                         \
                               "names"                                          \
                               "=" SCRUBBE_TEXT_OF(                             \
                                   SCRUBBE_META_NAMES_MAX) ",meta_"             \
                                                           "size"               \
                                                           "=" SCRUBBE_TEXT_OF( \
                                                               SCRUBBE_META_SIZE_MAX)

/* A refund has a key and four arguments for each counter. */
#define SCRUBBE_SCRIPT_ARGS_MAX 160

/* SCRUBBE_SCRIPT(USER_GET) is scripts/user_get.lua. */
#define SCRUBBE_SCRIPT(file)                                                   \
    {                                                                          \
        .name = #file, .script.source = ngx_string(SCRUBBE_LUA_##file)         \
    }

/* One whose first key is a user, and which may take something from them. */
#define SCRUBBE_REVOKING_SCRIPT(file)                                          \
    {                                                                          \
        .name = #file, .revokes = true,                                        \
        .script.source =                                                       \
            ngx_string("return (function(...) " SCRUBBE_LUA_REVOCATION         \
                       " end)(function() " SCRUBBE_LUA_##file " end)")         \
    }

typedef struct {
    const char *name;
    bool revokes;
    scrubbe_redis_script_t script;
} scrubbe_script_source_t;

typedef struct {
    scrubbe_store_t *store;
    scrubbe_redis_eval_t eval;
    bool revokes;
    bool failed;
    ngx_str_t argv[SCRUBBE_SCRIPT_ARGS_MAX];
} scrubbe_script_t;

/* Keys come first. A key with no data, for lack of memory, fails the run. */
void scrubbe_script_begin(scrubbe_script_t *script, scrubbe_store_t *store,
                          scrubbe_script_source_t *source, ngx_uint_t flags);
void scrubbe_script_key(scrubbe_script_t *script, ngx_str_t key);
void scrubbe_script_text(scrubbe_script_t *script, ngx_str_t text);
void scrubbe_script_number(scrubbe_script_t *script, int64_t number);

/* Adds the stored name and the value of each field in the set. */
void scrubbe_script_fields(scrubbe_script_t *script,
                           const scrubbe_record_table_t *table,
                           scrubbe_field_set_t set, const void *record);

/* step gets the reply. With none, the operation ends as unavailable. */
void scrubbe_script_run(scrubbe_script_t *script, scrubbe_store_step_pt step);

/* The same, but where Redis gives no reply, step gets NULL. */
void scrubbe_script_try(scrubbe_script_t *script, scrubbe_store_step_pt step);

void scrubbe_script_run_and_forget(scrubbe_script_t *script);

/* Redis may have lost the marks of the leases that it has granted until now. */
void scrubbe_script_doubt_marks(int64_t term);

/* Zeroed state for an operation; NULL once it has ended for lack of memory. */
void *scrubbe_store_begin(scrubbe_store_t *store, size_t size);
void scrubbe_store_end(scrubbe_store_t *store, scrubbe_store_status_t status);

/* The step that ends an operation with the script's own status. */
void scrubbe_store_end_with_reply(scrubbe_store_t *store,
                                  const redisReply *reply);

/* Scripts answer a status word, or a list that starts with one. */
scrubbe_store_status_t scrubbe_reply_status(const redisReply *reply);
scrubbe_store_status_t scrubbe_status_of_word(ngx_str_t word);

/* Points into the reply; empty where it has no such text. */
ngx_str_t scrubbe_reply_text(const redisReply *reply, size_t index);

/* Takes a tab-separated number off the front of rest; -1 if there is none. */
int64_t scrubbe_cut_number(ngx_str_t *rest);

/* As a double, which Lua unpacks faster. It is below 2^53. Returns the end. */
static inline u_char *
scrubbe_pack_number(u_char *out, int64_t number)
{
    double value = (double) number;
    uint64_t bytes;

    ngx_memcpy(&bytes, &value, sizeof(bytes));
    bytes = htole64(bytes);

    return ngx_cpymem(out, &bytes, sizeof(bytes));
}


/* Moves text into the store's pool. */
bool scrubbe_store_keep(scrubbe_store_t *store, ngx_str_t *text);

#endif
