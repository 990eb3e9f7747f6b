#include "store/mailed_secrets.h"
#include "store/emails.h"
#include "store/names.h"
#include "store/script.h"

#define MINUTE ((time_t) 60)

static const struct {
    ngx_str_t name;
    time_t lifetime;
    int64_t wrong_tries; /* 0 for one that cannot be guessed */
} kinds[] = {
    [SCRUBBE_SECRET_CODE] = { ngx_string("code"), 30 * MINUTE, 5 },
    [SCRUBBE_SECRET_RESET_TOKEN] = { ngx_string("reset"), 60 * MINUTE, 0 },
};

typedef struct {
    scrubbe_secret_t *secret;
    ngx_str_t password_hash;
} operation_t;

static scrubbe_script_source_t issue_script = SCRUBBE_SCRIPT(SECRET_ISSUE);
static scrubbe_script_source_t test_script = SCRUBBE_SCRIPT(SECRET_TEST);
static scrubbe_script_source_t redeem_script =
    SCRUBBE_REVOKING_SCRIPT(SECRET_REDEEM);

static void write_secret(scrubbe_store_t *store);
static void on_contest_reply(scrubbe_store_t *store, const redisReply *reply);
static void use_up_secret(scrubbe_store_t *store);


static operation_t *
begin_operation(scrubbe_store_t *store, scrubbe_secret_t *secret)
{
    operation_t *op = scrubbe_store_begin(store, sizeof(*op));

    if (op != NULL) {
        op->secret = secret;
    }

    return op;
}


/* Adds the keys and arguments that scripts/lib/secrets.lua describes. */
static const scrubbe_secret_t *
begin_script(scrubbe_script_t *script, scrubbe_store_t *store,
             scrubbe_script_source_t *source, ngx_uint_t flags)
{
    const operation_t *op = store->operation;
    const scrubbe_secret_t *secret = op->secret;
    const scrubbe_handle_t *user = &secret->user->handle;

    scrubbe_script_begin(script, store, source, flags);
    scrubbe_script_key(script, scrubbe_name_user(store, user));
    scrubbe_script_key(
        script, scrubbe_name_secret(store, user, kinds[secret->kind].name));
    scrubbe_script_key(script, scrubbe_name_sessions(store, user));

    if (source == &redeem_script && secret->user->unverified_import) {
        scrubbe_script_key(script, scrubbe_name_retired(store, user));
    }

    scrubbe_script_text(script, secret->user->revision);
    scrubbe_script_text(script, secret->hashes);

    return secret;
}


/* Before a registration is made to last longer, its email's entry is. */
static void
keep_entry(scrubbe_store_t *store, const scrubbe_user_t *user, time_t lifetime,
           scrubbe_email_step_pt next)
{
    if (scrubbe_user_awaits_code(user)) {
        scrubbe_email_keep(store, user->email, &user->handle, lifetime, next);
    } else {
        next(store);
    }
}


void
scrubbe_store_issue_secret(scrubbe_store_t *store, scrubbe_secret_t *secret)
{
    if (begin_operation(store, secret) != NULL) {
        keep_entry(store, secret->user, kinds[secret->kind].lifetime,
                   write_secret);
    }
}


static void
write_secret(scrubbe_store_t *store)
{
    scrubbe_script_t script;
    const scrubbe_secret_t *secret =
        begin_script(&script, store, &issue_script, SCRUBBE_REDIS_DURABLE);

    scrubbe_script_number(&script, kinds[secret->kind].lifetime);
    scrubbe_script_run(&script, on_contest_reply);
}


void
scrubbe_store_test_secret(scrubbe_store_t *store, scrubbe_secret_t *secret)
{
    scrubbe_script_t script;

    if (begin_operation(store, secret) != NULL) {
        (void) begin_script(&script, store, &test_script, 0);
        scrubbe_script_number(&script, kinds[secret->kind].wrong_tries);
        scrubbe_script_run(&script, on_contest_reply);
    }
}


static void
on_contest_reply(scrubbe_store_t *store, const redisReply *reply)
{
    const operation_t *op = store->operation;

    op->secret->contested = scrubbe_reply_text(reply, 1).len > 0;
    scrubbe_store_end_with_reply(store, reply);
}


void
scrubbe_store_redeem_secret(scrubbe_store_t *store, scrubbe_secret_t *secret,
                            ngx_str_t password_hash)
{
    operation_t *op = begin_operation(store, secret);

    if (op != NULL) {
        op->password_hash = password_hash;
        keep_entry(store, secret->user, SCRUBBE_FOR_GOOD, use_up_secret);
    }
}


static void
use_up_secret(scrubbe_store_t *store)
{
    const operation_t *op = store->operation;
    u_char revision[SCRUBBE_REVISION_LEN];
    scrubbe_script_t script;

    (void) begin_script(&script, store, &redeem_script, SCRUBBE_REDIS_DURABLE);
    script.failed |= !scrubbe_random_id(revision, SCRUBBE_REVISION_LEN);

    scrubbe_script_text(&script, op->password_hash);
    scrubbe_script_text(&script, scrubbe_text(revision, SCRUBBE_REVISION_LEN));
    scrubbe_script_run(&script, scrubbe_store_end_with_reply);
}
