#include "store/users.h"
#include "store/emails.h"
#include "store/key_index.h"
#include "store/names.h"
#include "store/script.h"

#define claim_of(op) scrubbe_text((op)->holder.claim, SCRUBBE_CLAIM_LEN)

#define changes(change, member) ((change)->fields & SCRUBBE_USER_FIELD(member))

typedef struct {
    scrubbe_user_t *user;
    scrubbe_user_change_t change;
    ngx_str_t wanted_email;
    scrubbe_email_holder_t holder;
    u_char revision[SCRUBBE_REVISION_LEN];
} operation_t;

static scrubbe_script_source_t get_script = SCRUBBE_SCRIPT(USER_GET);
static scrubbe_script_source_t set_password_script =
    SCRUBBE_REVOKING_SCRIPT(USER_SET_PASSWORD);
static scrubbe_script_source_t update_script =
    SCRUBBE_REVOKING_SCRIPT(USER_UPDATE);
static scrubbe_script_source_t log_out_script =
    SCRUBBE_REVOKING_SCRIPT(USER_LOG_OUT);
static scrubbe_script_source_t delete_script =
    SCRUBBE_REVOKING_SCRIPT(USER_DELETE);
static scrubbe_script_source_t duplicate_script =
    SCRUBBE_SCRIPT(REGISTRATION_DUPLICATE);

static void fetch_user(scrubbe_store_t *store);
static void on_fetched(scrubbe_store_t *store, const redisReply *reply);
static bool read_user(scrubbe_store_t *store, const redisReply *reply,
                      scrubbe_user_t *user);
static void write_change(scrubbe_store_t *store);
static void on_updated(scrubbe_store_t *store, const redisReply *reply);
static void on_deleted(scrubbe_store_t *store, const redisReply *reply);


void
scrubbe_store_get_user(scrubbe_store_t *store, const scrubbe_handle_t *handle,
                       scrubbe_user_t *user)
{
    operation_t *op = scrubbe_store_begin(store, sizeof(*op));

    if (op != NULL) {
        op->user = user;
        op->holder.user = *handle;
        fetch_user(store);
    }
}


void
scrubbe_store_find_user(scrubbe_store_t *store, ngx_str_t email,
                        scrubbe_user_t *user)
{
    operation_t *op = scrubbe_store_begin(store, sizeof(*op));

    if (op != NULL) {
        op->user = user;
        op->wanted_email = email;
        scrubbe_email_look_up(store, email, &op->holder, fetch_user);
    }
}


static void
fetch_user(scrubbe_store_t *store)
{
    const operation_t *op = store->operation;
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &get_script, 0);
    scrubbe_script_key(&script, scrubbe_name_user(store, &op->holder.user));
    scrubbe_script_run(&script, on_fetched);
}


static void
on_fetched(scrubbe_store_t *store, const redisReply *reply)
{
    const operation_t *op = store->operation;
    scrubbe_store_status_t status = scrubbe_reply_status(reply);
    scrubbe_user_t user = { 0 };

    if (status != SCRUBBE_STORE_OK) {
        scrubbe_store_end(store, status);

    } else if (!read_user(store, reply, &user)) {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);

    } else if (op->wanted_email.len > 0
               && !scrubbe_text_equal(op->wanted_email, user.email))
    {
        scrubbe_store_end(store, SCRUBBE_STORE_NO_USER);

    } else {
        *op->user = user;
        scrubbe_store_end(store, SCRUBBE_STORE_OK);
    }
}


/* Reads what user_reply() in scripts/lib/users.lua writes. */
static bool
read_user(scrubbe_store_t *store, const redisReply *reply, scrubbe_user_t *user)
{
    for (ngx_uint_t i = 0; i < scrubbe_user_table.count; i++) {
        ngx_str_t text = scrubbe_reply_text(reply, i + 1);

        if (!scrubbe_store_keep(store, &text)
            || !scrubbe_field_parse(&scrubbe_user_table.fields[i], text, user))
        {
            return false;
        }
    }

    return scrubbe_handle_of(user->id, &user->handle);
}


void
scrubbe_store_set_password(scrubbe_store_t *store, const scrubbe_user_t *user,
                           ngx_str_t hash, const scrubbe_session_ref_t *keep)
{
    u_char revision[SCRUBBE_REVISION_LEN];
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &set_password_script,
                         SCRUBBE_REDIS_DURABLE);
    script.failed = !scrubbe_random_id(revision, SCRUBBE_REVISION_LEN);

    scrubbe_script_key(&script, scrubbe_name_user(store, &user->handle));
    scrubbe_script_key(&script, scrubbe_name_sessions(store, &user->handle));
    scrubbe_script_text(&script, user->revision);
    scrubbe_script_text(&script, scrubbe_text(revision, SCRUBBE_REVISION_LEN));
    scrubbe_script_text(&script, hash);
    scrubbe_script_text(&script, scrubbe_session_id_text(keep));
    scrubbe_script_run(&script, scrubbe_store_end_with_reply);
}


void
scrubbe_store_update_user(scrubbe_store_t *store, scrubbe_user_t *user,
                          const scrubbe_user_change_t *change)
{
    operation_t *op = scrubbe_store_begin(store, sizeof(*op));

    if (op == NULL) {
        return;
    }

    op->user = user;
    op->change = *change;

    if (changes(change, email)
        && !scrubbe_text_equal(change->values.email, user->email))
    {
        op->change.fields |= SCRUBBE_USER_FIELD(verified);
        op->change.values.verified = true;
        scrubbe_email_claim(store, change->values.email, &user->handle,
                            SCRUBBE_FOR_GOOD, &op->holder, write_change);
        return;
    }

    op->change.fields &= ~SCRUBBE_USER_FIELD(email);

    if (changes(change, verified) && change->values.verified && !user->verified)
    {
        scrubbe_email_keep(store, user->email, &user->handle, SCRUBBE_FOR_GOOD,
                           write_change);
        return;
    }

    op->change.fields &= ~SCRUBBE_USER_FIELD(verified);
    write_change(store);
}


static void
write_change(scrubbe_store_t *store)
{
    operation_t *op = store->operation;
    scrubbe_user_change_t *change = &op->change;
    const scrubbe_user_t *user = op->user;
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &update_script, SCRUBBE_REDIS_DURABLE);
    scrubbe_script_key(&script, scrubbe_name_user(store, &user->handle));
    scrubbe_script_key(&script, scrubbe_name_sessions(store, &user->handle));

    if (changes(change, email)) {
        scrubbe_script_key(
            &script, scrubbe_name_fence(store, &user->handle, claim_of(op)));
        change->fields |= SCRUBBE_USER_FIELD(claim);
        change->values.claim = claim_of(op);
    }

    if (changes(change, email) || changes(change, password_hash)) {
        script.failed |= !scrubbe_random_id(op->revision, SCRUBBE_REVISION_LEN);
        change->fields |= SCRUBBE_USER_FIELD(revision);
        change->values.revision =
            scrubbe_text(op->revision, SCRUBBE_REVISION_LEN);
    }

    /* What was done to the email index holds for the user as they were read. */
    scrubbe_script_text(&script, changes(change, verified)
                                     ? user->revision
                                     : scrubbe_literal(""));
    scrubbe_script_fields(&script, &scrubbe_user_table, change->fields,
                          &change->values);
    scrubbe_script_run(&script, on_updated);
}


static void
on_updated(scrubbe_store_t *store, const redisReply *reply)
{
    const operation_t *op = store->operation;
    const scrubbe_user_t *old = op->user;

    /* One of the two entries in the email index is now of no use. */
    if (changes(&op->change, email)) {
        const scrubbe_user_t *unused =
            scrubbe_reply_status(reply) == SCRUBBE_STORE_OK
                ? old
                : &op->change.values;

        scrubbe_email_release(store, unused->email, &old->handle,
                              unused->claim);
    }

    on_fetched(store, reply);
}


static void
count_duplicate(scrubbe_store_t *store, const scrubbe_user_t *user,
                const scrubbe_user_t *duplicate, int64_t change)
{
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &duplicate_script,
                         SCRUBBE_REDIS_DURABLE);
    scrubbe_script_key(&script, scrubbe_name_user(store, &user->handle));
    scrubbe_script_number(&script, change);
    scrubbe_script_fields(
        &script, &scrubbe_user_table,
        scrubbe_fields_for(&scrubbe_user_table, SCRUBBE_USE_REGISTER),
        duplicate);
    scrubbe_script_run(&script, scrubbe_store_end_with_reply);
}


void
scrubbe_store_add_duplicate(scrubbe_store_t *store, const scrubbe_user_t *user,
                            const scrubbe_user_t *duplicate)
{
    count_duplicate(store, user, duplicate, 1);
}


void
scrubbe_store_merge_duplicate(scrubbe_store_t *store,
                              const scrubbe_user_t *user,
                              const scrubbe_user_t *duplicate)
{
    count_duplicate(store, user, duplicate, -1);
}


static void
run_on_user(scrubbe_store_t *store, scrubbe_script_source_t *source,
            scrubbe_user_t *user, scrubbe_store_step_pt step)
{
    operation_t *op = scrubbe_store_begin(store, sizeof(*op));
    scrubbe_script_t script;

    if (op == NULL) {
        return;
    }

    op->user = user;

    scrubbe_script_begin(&script, store, source, SCRUBBE_REDIS_DURABLE);
    scrubbe_script_key(&script, scrubbe_name_user(store, &user->handle));
    scrubbe_script_key(&script, scrubbe_name_sessions(store, &user->handle));
    scrubbe_script_run(&script, step);
}


void
scrubbe_store_log_out_user(scrubbe_store_t *store, scrubbe_user_t *user)
{
    run_on_user(store, &log_out_script, user, on_fetched);
}


void
scrubbe_store_delete_user(scrubbe_store_t *store, scrubbe_user_t *user)
{
    run_on_user(store, &delete_script, user, on_deleted);
}


static void
on_deleted(scrubbe_store_t *store, const redisReply *reply)
{
    scrubbe_user_t user = { 0 };

    if (scrubbe_reply_status(reply) == SCRUBBE_STORE_OK
        && read_user(store, reply, &user))
    {
        scrubbe_email_release(store, user.email, &user.handle, user.claim);
        scrubbe_key_release_listed(store, reply, 1 + scrubbe_user_table.count);
    }

    on_fetched(store, reply);
}
