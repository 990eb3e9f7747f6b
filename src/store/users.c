#include "store/users.h"
#include "store/emails.h"
#include "store/names.h"
#include "store/script.h"

#define REVISION_LEN 12

typedef struct {
    scrubbe_user_t *user;
    ngx_str_t wanted_email;
    scrubbe_email_holder_t holder;
    u_char revision[REVISION_LEN];
    u_char uuid[SCRUBBE_UUID_LEN];
} operation_t;

static scrubbe_redis_script_t create_script = SCRUBBE_SCRIPT(USER_CREATE);
static scrubbe_redis_script_t get_script = SCRUBBE_SCRIPT(USER_GET);
static scrubbe_redis_script_t set_password_script =
    SCRUBBE_SCRIPT(USER_SET_PASSWORD);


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
    scrubbe_script_key(&script, scrubbe_name_logins(store, &user->handle));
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
    scrubbe_script_run(&script, on_created);
}


void
scrubbe_store_create_user(scrubbe_store_t *store, scrubbe_user_t *user)
{
    operation_t *op = scrubbe_store_begin(store, sizeof(*op));

    if (op == NULL) {
        return;
    }

    if (user->id.len == 0 && scrubbe_random_uuid(op->uuid)) {
        user->id = scrubbe_text(op->uuid, SCRUBBE_UUID_LEN);
    }

    if (user->id.len == 0 || !scrubbe_handle_of(user->id, &user->handle)
        || !scrubbe_random_id(op->revision, REVISION_LEN))
    {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);
        return;
    }

    op->user = user;
    user->revision = scrubbe_text(op->revision, REVISION_LEN);
    user->claim = scrubbe_text(op->holder.claim, SCRUBBE_CLAIM_LEN);

    scrubbe_email_claim(store, user->email, &user->handle, &op->holder,
                        write_new_user);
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
                           ngx_str_t hash, const scrubbe_login_ref_t *keep)
{
    u_char revision[REVISION_LEN];
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &set_password_script,
                         SCRUBBE_REDIS_DURABLE);
    script.failed = !scrubbe_random_id(revision, REVISION_LEN);

    scrubbe_script_key(&script, scrubbe_name_user(store, &user->handle));
    scrubbe_script_key(&script, scrubbe_name_logins(store, &user->handle));
    scrubbe_script_text(&script, user->revision);
    scrubbe_script_text(&script, scrubbe_text(revision, REVISION_LEN));
    scrubbe_script_text(&script, hash);
    scrubbe_script_text(&script,
                        keep ? scrubbe_text(keep->id, SCRUBBE_LOGIN_ID_LEN)
                             : scrubbe_literal(""));
    scrubbe_script_run(&script, scrubbe_store_end_with_reply);
}
