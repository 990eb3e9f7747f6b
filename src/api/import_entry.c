/*
 * A row's steps, in order:
 *
 *     find_account   by its email, and then by its id
 *     check_keys     that none of its existing keys is another account's
 *     create_user    unless it exists; back to find_account if it does by now
 *     add_keys       one at a time, so that a second import adds the rest
 *
 * Most rows are new users with no existing key, and start at create_user.
 */

#include "api/import_entry.h"

#define CREATIONS_MAX 3

#define FAILED  NGX_HTTP_SCRUBBE_ROW_FAILED
#define CREATED NGX_HTTP_SCRUBBE_ROW_CREATED
#define SKIPPED NGX_HTTP_SCRUBBE_ROW_SKIPPED
#define PENDING NGX_HTTP_SCRUBBE_ROW_PENDING

#define user_of(entry) (&(entry)->row.account.user)

typedef ngx_http_scrubbe_entry_t entry_t;
typedef ngx_http_scrubbe_existing_key_t existing_key_t;

static const char id_taken[] = "id belongs to a user with another email";
static const char key_taken[] = "belongs to another account";

static void find_account(entry_t *entry);
static void on_email_looked_up(void *data, scrubbe_store_status_t status);
static void on_account_looked_up(void *data, scrubbe_store_status_t status);
static const char *conflict_with_holder(const entry_t *entry);
static void check_keys(entry_t *entry);
static void on_own_key_read(void *data, scrubbe_store_status_t status);
static void on_key_id_found(void *data, scrubbe_store_status_t status);
static void on_key_read(void *data, scrubbe_store_status_t status);
static void create_user(entry_t *entry);
static void on_created(void *data, scrubbe_store_status_t status);
static void add_keys(entry_t *entry);
static void on_key_added(void *data, scrubbe_store_status_t status);


static scrubbe_store_t *
then(entry_t *entry, scrubbe_store_handler_pt handler)
{
    entry->store->handler = handler;

    return entry->store;
}


/* NULL after the last. */
static existing_key_t *
current_key(const entry_t *entry)
{
    const ngx_array_t *keys = &entry->row.existing_keys;

    return entry->next_key < keys->nelts
               ? (existing_key_t *) keys->elts + entry->next_key
               : NULL;
}


static bool
is_holders(const entry_t *entry, const scrubbe_key_id_t *key)
{
    return ngx_memcmp(&key->owner, &ngx_http_scrubbe_entry_user(entry)->handle,
                      sizeof(key->owner))
           == 0;
}


static void
finish(entry_t *entry, ngx_http_scrubbe_row_result_t result)
{
    entry->result = result;
    entry->finished(entry->call->flow);
}


static void
fail(entry_t *entry, const char *problem)
{
    ngx_http_scrubbe_add_problem(&entry->fields, NULL, problem);
    finish(entry, FAILED);
}


static void
fail_key(entry_t *entry, const char *problem)
{
    ngx_http_scrubbe_add_key_problem(&entry->fields, current_key(entry)->index,
                                     scrubbe_text_of(problem));
    finish(entry, FAILED);
}


void
ngx_http_scrubbe_send_entry(entry_t *entry,
                            const ngx_http_scrubbe_chunks_t *chunks,
                            bool only_checks, void (*finished)(void *flow))
{
    entry->call = chunks->call;
    entry->only_checks = only_checks;
    entry->finished = finished;
    entry->store = ngx_http_scrubbe_chunk_store(chunks, on_created, entry);

    if (entry->store == NULL) {
        finish(entry, PENDING);

    } else if (only_checks || entry->row.existing_keys.nelts > 0) {
        find_account(entry);

    } else {
        create_user(entry);
    }
}


static void
find_account(entry_t *entry)
{
    if (user_of(entry)->email.len > 0) {
        scrubbe_store_find_user(then(entry, on_email_looked_up),
                                user_of(entry)->email, &entry->holder);
    } else {
        on_email_looked_up(entry, SCRUBBE_STORE_NO_USER);
    }
}


static void
on_email_looked_up(void *data, scrubbe_store_status_t status)
{
    entry_t *entry = data;
    scrubbe_user_t *user = user_of(entry);

    if (status != SCRUBBE_STORE_NO_USER || !entry->row.has_id) {
        on_account_looked_up(entry, status);

    } else if (scrubbe_handle_of(user->id, &user->handle)) {
        scrubbe_store_get_user(then(entry, on_account_looked_up), &user->handle,
                               &entry->holder);
    } else {
        finish(entry, PENDING);
    }
}


static void
on_account_looked_up(void *data, scrubbe_store_status_t status)
{
    entry_t *entry = data;
    const char *conflict;

    entry->exists = status == SCRUBBE_STORE_OK;
    entry->next_key = 0;
    conflict = entry->exists ? conflict_with_holder(entry) : NULL;

    if (conflict != NULL) {
        fail(entry, conflict);

    } else if (entry->exists || status == SCRUBBE_STORE_NO_USER) {
        check_keys(entry);

    } else {
        finish(entry, PENDING);
    }
}


static const char *
conflict_with_holder(const entry_t *entry)
{
    const scrubbe_user_t *user = user_of(entry);
    const scrubbe_user_t *holder = &entry->holder;

    if (user->type == SCRUBBE_PERSON
        && !scrubbe_text_equal(user->email, holder->email))
    {
        return id_taken;
    }

    if (user->type != holder->type && !entry->row.is_of_any_type) {
        return "id belongs to a person";
    }

    if (scrubbe_user_awaits_code(holder)) {
        return "email is held by a registration that is not verified: delete "
               "that user first";
    }

    return entry->row.has_id && !scrubbe_text_equal(user->id, holder->id)
               ? "email belongs to a user with another id"
               : NULL;
}


static void
check_keys(entry_t *entry)
{
    const existing_key_t *key = current_key(entry);

    if (key == NULL) {
        entry->next_key = 0;

        if (entry->only_checks) {
            finish(entry, entry->exists ? SKIPPED : CREATED);
        } else if (entry->exists) {
            add_keys(entry);
        } else {
            create_user(entry);
        }

    } else if (key->id_in_text.serial[0] != '\0') {
        entry->known.id = key->id_in_text;
        scrubbe_store_get_key(then(entry, on_own_key_read), &entry->known);

    } else {
        on_own_key_read(entry, SCRUBBE_STORE_NO_KEY);
    }
}


/* A key of our form is another gateway's, unless its id is known here. */
static void
on_own_key_read(void *data, scrubbe_store_status_t status)
{
    entry_t *entry = data;

    if (status != SCRUBBE_STORE_NO_KEY) {
        on_key_read(entry, status);
        return;
    }

    entry->known.id.serial[0] = '\0';
    entry->question =
        (scrubbe_question_t){ .key_hash = &current_key(entry)->hash,
                              .imported_id = &entry->known.id };
    scrubbe_store_ask(then(entry, on_key_id_found), &entry->question);
}


/* The index's entry counts only while its key exists. */
static void
on_key_id_found(void *data, scrubbe_store_status_t status)
{
    entry_t *entry = data;

    if (status != SCRUBBE_STORE_OK) {
        finish(entry, PENDING);

    } else if (entry->known.id.serial[0] == '\0') {
        on_key_read(entry, SCRUBBE_STORE_NO_KEY);

    } else {
        scrubbe_store_get_key(then(entry, on_key_read), &entry->known);
    }
}


static void
on_key_read(void *data, scrubbe_store_status_t status)
{
    entry_t *entry = data;
    const scrubbe_user_t *user = user_of(entry);
    const scrubbe_user_t *owner = ngx_http_scrubbe_entry_user(entry);
    bool is_new = status == SCRUBBE_STORE_NO_KEY;

    if (!is_new && status != SCRUBBE_STORE_OK) {
        finish(entry, PENDING);

    } else if (!is_new && !is_holders(entry, &entry->known.id)) {
        fail_key(entry, key_taken);

    } else if (is_new
               && ((owner->active && !user->active)
                   || (owner->verified && entry->row.is_unverified)))
    {
        /* The key would begin to work, for someone who may be a stranger. */
        fail_key(entry, "its owner is blocked or unverified in this row, but "
                        "the account is not");

    } else {
        current_key(entry)->is_new = is_new;
        entry->next_key++;
        check_keys(entry);
    }
}


static void
create_user(entry_t *entry)
{
    /* Each earlier one lost to a claim that was still under way. */
    if (entry->creations++ == CREATIONS_MAX) {
        finish(entry, PENDING);
        return;
    }

    scrubbe_store_create_user_with_keys(then(entry, on_created),
                                        &entry->row.account);
}


static void
on_created(void *data, scrubbe_store_status_t status)
{
    entry_t *entry = data;

    switch (status) {
    case SCRUBBE_STORE_OK:
        entry->is_created = true;
        add_keys(entry);
        break;

    case SCRUBBE_STORE_EMAIL_TAKEN:
    case SCRUBBE_STORE_ID_TAKEN:
        find_account(entry);
        break;

    case SCRUBBE_STORE_KEY_TAKEN:
        fail(entry, "an imported API key belongs to another account");
        break;

    case SCRUBBE_STORE_KEY_RETIRED:
        fail(entry, "an imported API key has been revoked or rotated since: "
                    "remove it from apiKeys");
        break;

    default:
        finish(entry, PENDING);
    }
}


static void
add_keys(entry_t *entry)
{
    existing_key_t *existing;
    scrubbe_key_t *key;

    while ((existing = current_key(entry)) != NULL && !existing->is_new) {
        entry->next_key++;
    }

    if (existing == NULL) {
        finish(entry, entry->is_created ? CREATED : SKIPPED);
        return;
    }

    key = &existing->key;
    key->id.owner = ngx_http_scrubbe_entry_user(entry)->handle;

    if (scrubbe_random_id(key->id.serial, SCRUBBE_KEY_SERIAL_LEN)) {
        scrubbe_store_import_key(then(entry, on_key_added), key,
                                 entry->call->conf->max_keys);
    } else {
        finish(entry, PENDING);
    }
}


static void
on_key_added(void *data, scrubbe_store_status_t status)
{
    entry_t *entry = data;
    existing_key_t *existing = current_key(entry);

    if (status == SCRUBBE_STORE_KEY_TAKEN
        && !is_holders(entry, &existing->key.id)) {
        fail_key(entry, key_taken);

    } else if (status == SCRUBBE_STORE_TOO_MANY_KEYS) {
        fail_key(entry,
                 "its owner has as many keys as scrubbe_max_keys allows");

    } else if (status == SCRUBBE_STORE_NO_USER) {
        fail_key(entry, "its owner has just been deleted");

    } else if (status == SCRUBBE_STORE_OK || status == SCRUBBE_STORE_KEY_TAKEN
               || status == SCRUBBE_STORE_KEY_RETIRED)
    {
        existing->is_new = existing->is_added = status == SCRUBBE_STORE_OK;
        entry->next_key++;
        add_keys(entry);

    } else {
        finish(entry, PENDING);
    }
}
