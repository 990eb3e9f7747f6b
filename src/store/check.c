/*
 * One question does it all, unless a Cluster keeps the counters in several
 * slots. Then the credential's slot goes first, and what was counted there is
 * given back if a later slot refuses or fails.
 */

#include "store/check.h"
#include "store/batch.h"
#include "store/names.h"
#include "store/script.h"

#define bit scrubbe_counter_bit

/* The user and their sessions. */
#define CREDENTIAL_KEYS_MAX 2

typedef struct {
    scrubbe_check_t check;
    scrubbe_question_t *question;
    bool answered; /* by the first slot */
    bool refused;
    bool failed;
    uint32_t waiting;
    uint32_t counted;
    ngx_str_t keys[];
} operation_t;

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


/* Moves the counters in the question's slot from the set to the question. */
static void
add_counters(scrubbe_question_t *question, uint32_t *set)
{
    const scrubbe_check_t *check = question->check;

    question->counters = 0;

    for (ngx_uint_t i = 0; i < check->counter_count; i++) {
        ngx_str_t name = check->counters[i].name;

        if ((*set & bit(i))
            && (question->key_count == 0
                || scrubbe_redis_same_slot(question->store->redis,
                                           question->keys[0], name)))
        {
            question->keys[question->key_count++] = name;
            question->counters |= bit(i);
        }
    }

    *set &= ~question->counters;
}


static void
read_counters(operation_t *op, scrubbe_answer_t *answer, bool refused)
{
    const scrubbe_question_t *question = op->question;

    for (ngx_uint_t i = 0; i < op->check.counter_count; i++) {
        scrubbe_counter_t *counter = &op->check.counters[i];

        if (question->counters & bit(i)) {
            scrubbe_answer_next_counter(answer, counter);
            counter->over = refused && counter->count >= counter->limit;

            if (counter->count == 0) {
                counter->reset = counter->window;
            }
        }
    }
}


static bool
read_identity(scrubbe_store_t *store, const scrubbe_check_t *check,
              const scrubbe_answer_t *answer)
{
    scrubbe_identity_t *identity = check->identity;
    ngx_str_t user = answer->identity;
    ngx_str_t grants = answer->grants;

    if (!scrubbe_store_keep(store, &user) || !scrubbe_store_keep(store, &grants)
        || (check->key != NULL
            && !scrubbe_environment_parse(scrubbe_text_cut(&grants, '\t'),
                                          &identity->key_environment)))
    {
        return false;
    }

    (void) scrubbe_text_cut(&user, '\t'); /* the format */
    (void) scrubbe_text_cut(&user, '\t'); /* that the user is active */
    identity->user_id = scrubbe_text_cut(&user, '\t');
    identity->email = scrubbe_text_cut(&user, '\t');
    identity->roles = scrubbe_text_cut(&user, '\t');
    identity->key_scopes = grants;

    return identity->user_id.len > 0;
}


/* What an earlier slot has told still stands. */
static void
on_no_answer(scrubbe_store_t *store)
{
    operation_t *op = store->operation;

    if (!op->answered) {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);
        return;
    }

    op->failed = true;
    op->waiting = 0;
    next_step(store);
}


static void
on_answer(scrubbe_store_t *store, scrubbe_answer_t *answer)
{
    operation_t *op = store->operation;
    scrubbe_question_t *question = op->question;
    scrubbe_store_status_t status;
    ngx_str_t word;
    bool refused;

    if (answer == NULL) {
        on_no_answer(store);
        return;
    }

    word = scrubbe_text_cut(&answer->status, '\t');
    refused = scrubbe_text_equal(word, scrubbe_literal("over"));
    status = refused ? SCRUBBE_STORE_OK : scrubbe_status_of_word(word);

    if (answer->status.len > 0) {
        scrubbe_redis_report_error(store->redis, answer->status);

    } else if (status == SCRUBBE_STORE_UNAVAILABLE) {
        scrubbe_redis_report_error(store->redis, word);
    }

    if (status != SCRUBBE_STORE_OK && status != SCRUBBE_STORE_UNCOUNTED) {
        scrubbe_store_end(store, status);
        return;
    }

    if (question->identifying && !read_identity(store, &op->check, answer)) {
        scrubbe_store_end(store, SCRUBBE_STORE_UNREADABLE);
        return;
    }

    read_counters(op, answer, refused);

    if (status == SCRUBBE_STORE_OK && !refused) {
        op->counted |= question->counters & ~question->peeks;
    }

    op->answered = true;
    op->refused |= refused;
    op->failed |= status == SCRUBBE_STORE_UNCOUNTED;
    question->identifying = false;
    next_step(store);
}


static bool
add_key(scrubbe_question_t *question, ngx_str_t name)
{
    question->keys[question->key_count++] = name;

    return name.data != NULL;
}


static bool
add_credential(scrubbe_question_t *question)
{
    const scrubbe_store_t *store = question->store;
    const scrubbe_check_t *check = question->check;

    if (check->session == NULL) {
        return add_key(question, scrubbe_name_user(store, &check->key->owner));
    }

    return add_key(question, scrubbe_name_user(store, &check->session->user))
           && add_key(question,
                      scrubbe_name_sessions(store, &check->session->user));
}


static void
ask(scrubbe_store_t *store)
{
    operation_t *op = store->operation;
    scrubbe_question_t *question = op->question;

    question->key_count = 0;

    if (question->identifying && !add_credential(question)) {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);
        return;
    }

    add_counters(question, &op->waiting);

    /* The other slots are then only read: one may yet have a refusal. */
    if (op->refused || op->failed) {
        question->peeks = question->counters;
    }

    scrubbe_question_ask(question);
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
    scrubbe_question_t *slot = op->question;
    scrubbe_script_t script;

    slot->key_count = 0;
    add_counters(slot, &op->counted);
    scrubbe_script_begin(&script, store, &refund_script, 0);

    for (ngx_uint_t i = 0; i < slot->key_count; i++) {
        scrubbe_script_key(&script, slot->keys[i]);
    }

    for (ngx_uint_t i = 0; i < op->check.counter_count; i++) {
        if (slot->counters & bit(i)) {
            scrubbe_script_number(&script, op->check.counters[i].reset);
            op->check.counters[i].count--;
        }
    }

    scrubbe_script_try(&script, on_refunded);
}


static void
next_step(scrubbe_store_t *store)
{
    const operation_t *op = store->operation;

    if ((op->refused || op->failed) && op->counted) {
        refund(store);

    } else if (op->question->identifying || op->waiting) {
        ask(store);

    } else {
        scrubbe_store_end(store, op->failed && !op->refused
                                     ? SCRUBBE_STORE_UNCOUNTED
                                     : SCRUBBE_STORE_OK);
    }
}


void
scrubbe_store_check(scrubbe_store_t *store, const scrubbe_check_t *check)
{
    ngx_uint_t keys = CREDENTIAL_KEYS_MAX + check->counter_count;
    operation_t *op =
        scrubbe_store_begin(store, sizeof(*op) + keys * sizeof(ngx_str_t));
    scrubbe_question_t *question;

    if (op == NULL) {
        return;
    }

    question = scrubbe_question_create(store);

    if (question == NULL) {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);
        return;
    }

    op->check = *check;
    op->question = question;
    question->check = &op->check;
    question->keys = op->keys;
    question->handler = on_answer;
    question->identifying = check->session != NULL || check->key != NULL;

    for (ngx_uint_t i = 0; i < check->counter_count; i++) {
        op->waiting |= bit(i);
        check->counters[i].reset = check->counters[i].window;
        question->peeks |= check->counters[i].peek ? bit(i) : 0;
    }

    next_step(store);
}
