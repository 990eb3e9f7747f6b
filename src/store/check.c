/*
 * One script call does it all, unless a Cluster keeps the counters in several
 * slots. Then the credential's slot goes first, and what was counted there is
 * given back if a later slot refuses.
 */

#include "store/check.h"
#include "store/names.h"
#include "store/script.h"

/* Sets of counters have a bit for each. */
#define bit(index) ((uint32_t) 1 << (index))

typedef struct {
    scrubbe_check_t check;
    bool identifying;
    bool refused;
    uint32_t waiting;
    uint32_t asked;
    uint32_t counted;
} operation_t;

static scrubbe_redis_script_t check_script = SCRUBBE_SCRIPT(CHECK);
static scrubbe_redis_script_t refund_script = SCRUBBE_SCRIPT(COUNTER_REFUND);

static void next_step(scrubbe_store_t *store);


ngx_str_t
scrubbe_store_counter_name(const scrubbe_store_t *store, ngx_str_t group,
                           scrubbe_subject_t subject)
{
    scrubbe_handle_t digest;
    ngx_str_t parts[] = { ngx_string("{"), subject.text,   ngx_string("}:n:"),
                          group,           ngx_string(""), ngx_string("") };

    switch (subject.kind) {
    case SCRUBBE_BY_USER:
        break;

    case SCRUBBE_BY_KEY:
        parts[1] = scrubbe_text_skip(subject.text, SCRUBBE_KEY_SERIAL_LEN);
        parts[4] = scrubbe_literal(":");
        parts[5] = scrubbe_text(subject.text.data, SCRUBBE_KEY_SERIAL_LEN);
        break;

    case SCRUBBE_BY_ADDRESS:
        parts[0] = scrubbe_literal("{a:");
        break;

    case SCRUBBE_BY_VALUE:
        if (!scrubbe_handle_of(subject.text, &digest)) {
            return (ngx_str_t) ngx_null_string;
        }

        parts[0] = scrubbe_literal("{v:");
        parts[1] = scrubbe_text(digest.text, SCRUBBE_HANDLE_LEN);
        break;
    }

    return scrubbe_name_join(store, parts, scrubbe_array_size(parts));
}


/* Moves the counters that share the script's slot from the set to its keys. */
static uint32_t
add_counter_keys(scrubbe_script_t *script, const scrubbe_check_t *check,
                 uint32_t *set)
{
    uint32_t added = 0;

    for (ngx_uint_t i = 0; i < check->counter_count; i++) {
        ngx_str_t name = check->counters[i].name;

        if ((*set & bit(i))
            && (script->eval.key_count == 0
                || scrubbe_redis_same_slot(script->store->redis,
                                           script->argv[0], name)))
        {
            scrubbe_script_key(script, name);
            added |= bit(i);
        }
    }

    *set &= ~added;

    return added;
}


/* After a refusal the other slots are only read, for the response's sake. */
static bool
is_peek(const operation_t *op, const scrubbe_counter_t *counter)
{
    return counter->peek || op->refused;
}


static bool
read_counters(operation_t *op, ngx_str_t *rest)
{
    bool refused = scrubbe_cut_number(rest) != 0;

    for (ngx_uint_t i = 0; i < op->check.counter_count; i++) {
        scrubbe_counter_t *counter = &op->check.counters[i];

        if (!(op->asked & bit(i))) {
            continue;
        }

        counter->count = scrubbe_cut_number(rest);
        counter->reset = scrubbe_cut_number(rest);

        if (counter->count < 0 || counter->reset < 0) {
            return false;
        }

        if (!is_peek(op, counter)) {
            if (refused) {
                counter->count--;

            } else {
                op->counted |= bit(i);
            }
        }

        counter->over = refused && counter->count >= counter->limit;

        if (counter->count == 0) {
            counter->reset = counter->window;
        }
    }

    op->refused |= refused;

    return true;
}


static bool
read_identity(scrubbe_store_t *store, const scrubbe_check_t *check,
              ngx_str_t rest)
{
    scrubbe_identity_t *identity = check->identity;

    if (!scrubbe_store_keep(store, &rest)) {
        return false;
    }

    identity->user_id = scrubbe_text_cut(&rest, '\t');
    identity->email = scrubbe_text_cut(&rest, '\t');
    identity->roles = scrubbe_text_cut(&rest, '\t');

    if (check->key != NULL
        && !scrubbe_environment_parse(scrubbe_text_cut(&rest, '\t'),
                                      &identity->key_environment))
    {
        return false;
    }

    identity->key_scopes = rest;

    return identity->user_id.len > 0;
}


static void
on_checked(scrubbe_store_t *store, const redisReply *reply)
{
    operation_t *op = store->operation;
    ngx_str_t rest = scrubbe_reply_text(reply, 0);
    scrubbe_store_status_t status;

    status = scrubbe_status_of_word(scrubbe_text_cut(&rest, '\t'));

    if (status != SCRUBBE_STORE_OK) {
        scrubbe_store_end(store, status);
        return;
    }

    if (!read_counters(op, &rest)
        || (op->identifying && !read_identity(store, &op->check, rest)))
    {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);
        return;
    }

    op->identifying = false;
    next_step(store);
}


static void
ask(scrubbe_store_t *store)
{
    operation_t *op = store->operation;
    const scrubbe_check_t *check = &op->check;
    const scrubbe_login_ref_t *login = op->identifying ? check->login : NULL;
    const scrubbe_key_id_t *key = op->identifying ? check->key : NULL;
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &check_script, 0);

    if (login != NULL) {
        scrubbe_script_key(&script, scrubbe_name_user(store, &login->user));
        scrubbe_script_key(&script, scrubbe_name_logins(store, &login->user));

    } else if (key != NULL) {
        scrubbe_script_key(&script, scrubbe_name_user(store, &key->owner));
    }

    op->asked = add_counter_keys(&script, check, &op->waiting);

    if (login != NULL) {
        scrubbe_script_text(&script, scrubbe_literal("login"));
        scrubbe_script_text(&script,
                            scrubbe_text(login->id, SCRUBBE_LOGIN_ID_LEN));

    } else if (key != NULL) {
        scrubbe_script_text(&script, scrubbe_literal("key"));
        scrubbe_script_text(&script,
                            scrubbe_text(key->serial, SCRUBBE_KEY_SERIAL_LEN));
        scrubbe_script_text(
            &script, scrubbe_text(check->key_hash->text, SCRUBBE_KEY_HASH_LEN));
        scrubbe_script_number(&script, scrubbe_store_now());

    } else {
        scrubbe_script_text(&script, scrubbe_literal("none"));
    }

    for (ngx_uint_t i = 0; i < check->counter_count; i++) {
        const scrubbe_counter_t *counter = &check->counters[i];

        if (op->asked & bit(i)) {
            scrubbe_script_number(&script, counter->limit);
            scrubbe_script_number(&script,
                                  is_peek(op, counter) ? 0 : counter->window);
        }
    }

    scrubbe_script_run(&script, on_checked);
}


static void
on_refunded(scrubbe_store_t *store, const redisReply *reply)
{
    (void) reply;
    next_step(store);
}


static void
refund(scrubbe_store_t *store)
{
    operation_t *op = store->operation;
    scrubbe_script_t script;
    uint32_t refunded;

    scrubbe_script_begin(&script, store, &refund_script, 0);
    refunded = add_counter_keys(&script, &op->check, &op->counted);

    for (ngx_uint_t i = 0; i < op->check.counter_count; i++) {
        if (refunded & bit(i)) {
            op->check.counters[i].count--;
        }
    }

    scrubbe_script_run(&script, on_refunded);
}


static void
next_step(scrubbe_store_t *store)
{
    const operation_t *op = store->operation;

    if (op->refused && op->counted) {
        refund(store);

    } else if (op->identifying || op->waiting) {
        ask(store);

    } else {
        scrubbe_store_end(store, SCRUBBE_STORE_OK);
    }
}


void
scrubbe_store_check(scrubbe_store_t *store, const scrubbe_check_t *check)
{
    operation_t *op = scrubbe_store_begin(store, sizeof(*op));

    if (op == NULL) {
        return;
    }

    op->check = *check;
    op->identifying = check->login != NULL || check->key != NULL;
    op->waiting = ((uint64_t) 1 << check->counter_count) - 1;

    next_step(store);
}
