#include "store/users.h"
#include "store/emails.h"
#include "store/keys.h"
#include "store/names.h"
#include "store/script.h"

#define claim_of(op) scrubbe_text((op)->holder.claim, SCRUBBE_CLAIM_LEN)

typedef struct {
    scrubbe_user_t *user;
    ngx_str_t packed_keys;
    scrubbe_user_change_t change;
    ngx_str_t wanted_email;
    scrubbe_email_holder_t holder;
    u_char revision[SCRUBBE_REVISION_LEN];
    u_char uuid[SCRUBBE_UUID_LEN];
} operation_t;

static scrubbe_redis_script_t create_script = SCRUBBE_SCRIPT(USER_CREATE);
static scrubbe_redis_script_t get_script = SCRUBBE_SCRIPT(USER_GET);
static scrubbe_redis_script_t set_password_script =
    SCRUBBE_SCRIPT(USER_SET_PASSWORD);
static scrubbe_redis_script_t update_script = SCRUBBE_SCRIPT(USER_UPDATE);
static scrubbe_redis_script_t log_out_script = SCRUBBE_SCRIPT(USER_LOG_OUT);
static scrubbe_redis_script_t delete_script = SCRUBBE_SCRIPT(USER_DELETE);


static void
on_created(scrubbe_store_t *store, const redisReply *reply)
{
    const operation_t *op = store->operation;
    const scrubbe_user_t *user = op->user;

    if (scrubbe_reply_status(reply) == SCRUBBE_STORE_ID_TAKEN) {
        scrubbe_email_release(store, user->email, &user->handle, user->claim);
    }

    scrubbe_store_end_with_reply(store, reply);
}


static void
write_new_user(scrubbe_store_t *store)
{
    const operation_t *op = store->operation;
    const scrubbe_user_t *user = op->user;
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &create_script, SCRUBBE_REDIS_DURABLE);
    scrubbe_script_key(&script, scrubbe_name_user(store, &user->handle));
    scrubbe_script_key(&script, scrubbe_name_sessions(store, &user->handle));
    scrubbe_script_key(&script,
                       scrubbe_name_fence(store, &user->handle, user->claim));
    scrubbe_script_text(&script, user->id);
    scrubbe_script_text(&script, user->email);
    scrubbe_script_text(&script, user->roles);
    scrubbe_script_number(&script, user->active);
    scrubbe_script_text(&script, user->first_name);
    scrubbe_script_text(&script, user->last_name);
    scrubbe_script_text(&script, user->password_hash);
    scrubbe_script_text(&script, user->revision);
    scrubbe_script_text(&script, user->claim);
    scrubbe_script_number(&script, user->verified);
    scrubbe_script_number(&script, user->created);
    scrubbe_script_number(&script, user->lifetime);
    scrubbe_script_text(&script, op->packed_keys);
    scrubbe_script_run(&script, on_created);
}


static void
create(scrubbe_store_t *store, scrubbe_user_t *user, ngx_str_t packed_keys)
{
    operation_t *op = scrubbe_store_begin(store, sizeof(*op));

    if (op == NULL) {
        return;
    }

    if (user->id.len == 0 && scrubbe_random_uuid(op->uuid)) {
        user->id = scrubbe_text(op->uuid, SCRUBBE_UUID_LEN);
    }

    if (user->id.len == 0 || !scrubbe_handle_of(user->id, &user->handle)
        || !scrubbe_random_id(op->revision, SCRUBBE_REVISION_LEN))
    {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);
        return;
    }

    op->user = user;
    op->packed_keys = packed_keys;
    user->revision = scrubbe_text(op->revision, SCRUBBE_REVISION_LEN);
    user->claim = claim_of(op);

    scrubbe_email_claim(store, user->email, &user->handle, user->lifetime,
                        &op->holder, write_new_user);
}


void
scrubbe_store_create_user(scrubbe_store_t *store, scrubbe_user_t *user)
{
    create(store, user, scrubbe_literal(""));
}


void
scrubbe_store_create_account(scrubbe_store_t *store, scrubbe_account_t *account)
{
    ngx_str_t packed_keys;

    if (scrubbe_store_pack_keys(store, &account->keys, &packed_keys)) {
        create(store, &account->user, packed_keys);
    } else {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);
    }
}


/* Reads what user_reply() in scripts/lib/users.lua writes. */
static bool
read_user(scrubbe_store_t *store, const redisReply *reply, scrubbe_user_t *user)
{
    ngx_str_t identity, verified, created;
    ngx_str_t *fields[] = { &identity,        &user->first_name,
                            &user->last_name, &user->password_hash,
                            &user->revision,  &user->claim,
                            &verified,        &created };

    for (size_t i = 0; i < scrubbe_array_size(fields); i++) {
        *fields[i] = scrubbe_reply_text(reply, i + 1);

        if (!scrubbe_store_keep(store, fields[i])) {
            return false;
        }
    }

    (void) scrubbe_cut_number(&identity); /* the format */
    user->active = scrubbe_cut_number(&identity) == 1;
    user->id = scrubbe_text_cut(&identity, '\t');
    user->email = scrubbe_text_cut(&identity, '\t');
    user->roles = scrubbe_text_cut(&identity, '\t');
    user->verified = scrubbe_cut_number(&verified) == 1;
    user->created = scrubbe_cut_number(&created);
    user->lifetime = 0;

    return scrubbe_handle_of(user->id, &user->handle);
}


static void
on_fetched(scrubbe_store_t *store, const redisReply *reply)
{
    const operation_t *op = store->operation;
    scrubbe_store_status_t status = scrubbe_reply_status(reply);
    scrubbe_user_t user;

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


static void
fetch_holder(scrubbe_store_t *store)
{
    const operation_t *op = store->operation;
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &get_script, 0);
    scrubbe_script_key(&script, scrubbe_name_user(store, &op->holder.user));
    scrubbe_script_run(&script, on_fetched);
}


void
scrubbe_store_get_user(scrubbe_store_t *store, const scrubbe_handle_t *handle,
                       scrubbe_user_t *user)
{
    operation_t *op = scrubbe_store_begin(store, sizeof(*op));

    if (op != NULL) {
        op->user = user;
        op->holder.user = *handle;
        fetch_holder(store);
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
        scrubbe_email_look_up(store, email, &op->holder, fetch_holder);
    }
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
    scrubbe_script_text(&script,
                        scrubbe_text(keep->id, SCRUBBE_SESSION_ID_LEN));
    scrubbe_script_run(&script, scrubbe_store_end_with_reply);
}


static void
on_updated(scrubbe_store_t *store, const redisReply *reply)
{
    const operation_t *op = store->operation;
    const scrubbe_user_t *old = op->user;

    if (op->change.email.data != NULL) {
        bool moved = scrubbe_reply_status(reply) == SCRUBBE_STORE_OK;

        scrubbe_email_release(store, moved ? old->email : op->change.email,
                              &old->handle, moved ? old->claim : claim_of(op));
    }

    on_fetched(store, reply);
}


static void
add_change(scrubbe_script_t *script, const char *name, ngx_str_t value)
{
    if (value.data != NULL) {
        scrubbe_script_text(script, scrubbe_text_of(name));
        scrubbe_script_text(script, value);
    }
}


static void
write_change(scrubbe_store_t *store)
{
    operation_t *op = store->operation;
    const scrubbe_user_change_t *change = &op->change;
    const scrubbe_user_t *user = op->user;
    bool moves = change->email.data != NULL;
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &update_script, SCRUBBE_REDIS_DURABLE);
    scrubbe_script_key(&script, scrubbe_name_user(store, &user->handle));
    scrubbe_script_key(&script, scrubbe_name_sessions(store, &user->handle));

    if (moves) {
        scrubbe_script_key(
            &script, scrubbe_name_fence(store, &user->handle, claim_of(op)));
    }

    /* What was done to the email index holds for the user as they were read. */
    scrubbe_script_text(&script,
                        change->verify ? user->revision : scrubbe_literal(""));

    add_change(&script, "email", change->email);
    add_change(&script, "first_name", change->first_name);
    add_change(&script, "last_name", change->last_name);
    add_change(&script, "roles", change->roles);
    add_change(&script, "password", change->password_hash);

    if (change->sets_active) {
        add_change(&script, "active",
                   scrubbe_text_of(change->active ? "1" : "0"));
    }

    if (change->verify) {
        add_change(&script, "verified", scrubbe_literal("1"));
    }

    if (moves) {
        add_change(&script, "claim", claim_of(op));
    }

    if (moves || change->password_hash.data != NULL) {
        script.failed |= !scrubbe_random_id(op->revision, SCRUBBE_REVISION_LEN);
        add_change(&script, "revision",
                   scrubbe_text(op->revision, SCRUBBE_REVISION_LEN));
    }

    scrubbe_script_run(&script, on_updated);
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

    if (change->email.data != NULL
        && !scrubbe_text_equal(change->email, user->email))
    {
        op->change.verify = true;
        scrubbe_email_claim(store, change->email, &user->handle,
                            SCRUBBE_FOR_GOOD, &op->holder, write_change);
        return;
    }

    op->change.email.data = NULL;
    op->change.verify = change->verify && !user->verified;

    if (op->change.verify) {
        scrubbe_email_keep(store, user->email, &user->handle, SCRUBBE_FOR_GOOD,
                           write_change);
    } else {
        write_change(store);
    }
}


static void
run_on_user(scrubbe_store_t *store, scrubbe_redis_script_t *source,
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


static void
on_deleted(scrubbe_store_t *store, const redisReply *reply)
{
    scrubbe_user_t user;

    if (scrubbe_reply_status(reply) == SCRUBBE_STORE_OK
        && read_user(store, reply, &user))
    {
        scrubbe_email_release(store, user.email, &user.handle, user.claim);
    }

    on_fetched(store, reply);
}


void
scrubbe_store_delete_user(scrubbe_store_t *store, scrubbe_user_t *user)
{
    run_on_user(store, &delete_script, user, on_deleted);
}
