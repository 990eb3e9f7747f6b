#include "store/batch.h"
#include "store/script.h"

#include <ngx_event.h>

/* A script holds up all of Redis; this many take well under a millisecond. */
#define QUESTIONS_MAX 64

/*
 * A Redis that has this many batches to answer is busy, and is spared work if
 * the next one grows until an answer comes. It may grow for a millisecond.
 */
#define BUSY_BATCHES 2
#define HOLD_MAX     1

/* Room for the batch itself and, in a Cluster, for its one question. */
#define POOL_SIZE 2048

/* More than a question packs for itself, or for any one of its keys. */
#define PACKED_PART_MAX 64
#define LAYOUT_PART_MAX 16

#define ANSWER_LINES        3
#define COUNTER_ANSWER_SIZE (2 * sizeof(int64_t))

/* What the script is to do with a question. */
enum {
    COUNT_ONLY,
    CHECK_SESSION,
    CHECK_KEY
};

typedef struct {
    ngx_pool_t *pool;
    scrubbe_redis_t *redis;
    ngx_uint_t count;
    ngx_uint_t counters;
    struct {
        scrubbe_question_t *question; /* NULL once it is withdrawn */
        ngx_uint_t counters;
    } sent[QUESTIONS_MAX];
} batch_t;

/* Values for Lua's struct.unpack(), which reads them all in one call. */
typedef struct {
    ngx_str_t layout;
    ngx_str_t values;
} packer_t;

static void send_waiting(ngx_event_t *ev);

static scrubbe_redis_script_t check_script = SCRUBBE_SCRIPT(CHECK);

/* A worker has one Redis client, and so one line of questions. */
static ngx_queue_t waiting = { &waiting, &waiting };
static ngx_event_t end_of_turn = { .handler = send_waiting };
static ngx_uint_t unanswered;


static void
withdraw(void *data)
{
    scrubbe_question_t *question = data;

    if (question->sent != NULL) {
        *question->sent = NULL;
        question->sent = NULL;
    }

    ngx_queue_remove(&question->waiting);
    ngx_queue_init(&question->waiting);
}


scrubbe_question_t *
scrubbe_question_create(scrubbe_store_t *store)
{
    ngx_pool_cleanup_t *cleanup =
        ngx_pool_cleanup_add(store->pool, sizeof(scrubbe_question_t));
    scrubbe_question_t *question;

    if (cleanup == NULL) {
        return NULL;
    }

    question = cleanup->data;
    *question = (scrubbe_question_t){ .store = store };
    ngx_queue_init(&question->waiting);
    cleanup->handler = withdraw;

    return question;
}


void
scrubbe_question_ask(scrubbe_question_t *question)
{
    ngx_queue_insert_tail(&waiting, &question->waiting);

    end_of_turn.log = ngx_cycle->log;
    ngx_post_event(&end_of_turn, &ngx_posted_events);
}


static void
append(ngx_str_t *text, ngx_str_t more)
{
    ngx_memcpy(text->data + text->len, more.data, more.len);
    text->len += more.len;
}


static void
pack_number(packer_t *packer, int64_t number)
{
    uint64_t bytes = htole64(number);

    append(&packer->layout, scrubbe_literal("i8"));
    append(&packer->values, scrubbe_text(&bytes, sizeof(bytes)));
}


static void
pack_text(packer_t *packer, ngx_str_t text)
{
    append(&packer->layout, scrubbe_literal("s"));
    append(&packer->values, text);
    packer->values.data[packer->values.len++] = '\0';
}


static void
pack_question(packer_t *packer, const scrubbe_question_t *question)
{
    const scrubbe_check_t *check = question->check;

    if (!question->identifying) {
        pack_number(packer, COUNT_ONLY);

    } else if (check->session != NULL) {
        pack_number(packer, CHECK_SESSION);
        pack_text(packer,
                  scrubbe_text(check->session->id, SCRUBBE_SESSION_ID_LEN));

    } else {
        pack_number(packer, CHECK_KEY);
        append(&packer->values, scrubbe_literal("key:"));
        pack_text(packer,
                  scrubbe_text(check->key->serial, SCRUBBE_KEY_SERIAL_LEN));
        pack_text(packer,
                  scrubbe_text(check->key_hash->text, SCRUBBE_KEY_HASH_LEN));
    }

    pack_number(packer, __builtin_popcount(question->counters));

    for (ngx_uint_t i = 0; i < check->counter_count; i++) {
        uint32_t bit = scrubbe_counter_bit(i);

        if (question->counters & bit) {
            pack_number(packer, check->counters[i].limit);
            pack_number(packer, (question->peeks & bit)
                                    ? -check->counters[i].window
                                    : check->counters[i].window);
        }
    }
}


void
scrubbe_answer_next_counter(scrubbe_answer_t *answer,
                            scrubbe_counter_t *counter)
{
    uint64_t numbers[2];

    ngx_memcpy(numbers, answer->counters, COUNTER_ANSWER_SIZE);
    answer->counters += COUNTER_ANSWER_SIZE;
    counter->count = (int64_t) le64toh(numbers[0]);
    counter->reset = (int64_t) le64toh(numbers[1]);
}


static ngx_uint_t
count_lines(ngx_str_t text)
{
    const u_char *end = text.data + text.len;
    ngx_uint_t count = 1;

    for (const u_char *p = text.data; (p = memchr(p, '\n', end - p)); p++) {
        count++;
    }

    return count;
}


/* A line too many or too few would give callers each other's answers. */
static bool
fits(const batch_t *batch, ngx_str_t lines, ngx_str_t numbers)
{
    if (count_lines(lines) == batch->count * ANSWER_LINES
        && numbers.len == batch->counters * COUNTER_ANSWER_SIZE)
    {
        return true;
    }

    scrubbe_redis_log_error(
        batch->redis, "Redis's reply does not fit the checks that it was sent");

    return false;
}


static void
on_reply(void *data, const redisReply *reply)
{
    batch_t *batch = data;
    ngx_str_t lines = ngx_null_string;
    ngx_str_t numbers = ngx_null_string;
    bool answered = false;

    if (reply != NULL) {
        lines = scrubbe_reply_text(reply, 0);
        numbers = scrubbe_reply_text(reply, 1);
        answered = fits(batch, lines, numbers);
    }

    for (ngx_uint_t i = 0; i < batch->count; i++) {
        /* An earlier one's handler may have withdrawn it. */
        scrubbe_question_t *question = batch->sent[i].question;
        scrubbe_answer_t answer = { .counters = numbers.data };

        answer.status = scrubbe_text_cut(&lines, '\n');
        answer.identity = scrubbe_text_cut(&lines, '\n');
        answer.grants = scrubbe_text_cut(&lines, '\n');
        numbers = scrubbe_text_skip(numbers, batch->sent[i].counters
                                                 * COUNTER_ANSWER_SIZE);

        if (question != NULL) {
            withdraw(question);
            question->handler(question->store, answered ? &answer : NULL);
        }
    }

    ngx_destroy_pool(batch->pool);
    unanswered--;

    if (end_of_turn.timer_set) {
        ngx_post_event(&end_of_turn, &ngx_posted_events);
    }
}


static scrubbe_question_t *
first_waiting(void)
{
    return ngx_queue_empty(&waiting)
               ? NULL
               : ngx_queue_data(ngx_queue_head(&waiting), scrubbe_question_t,
                                waiting);
}


/* Takes the first questions, while they share a slot; counts their keys. */
static ngx_uint_t
fill(batch_t *batch, const scrubbe_question_t *first)
{
    scrubbe_question_t *question;
    ngx_uint_t key_count = 0;

    while (batch->count < QUESTIONS_MAX && (question = first_waiting()) != NULL
           && scrubbe_redis_same_slot(batch->redis, first->keys[0],
                                      question->keys[0]))
    {
        withdraw(question);
        question->sent = &batch->sent[batch->count].question;
        *question->sent = question;
        batch->sent[batch->count].counters =
            __builtin_popcount(question->counters);
        batch->counters += batch->sent[batch->count++].counters;
        key_count += question->key_count;
    }

    return key_count;
}


/* Seldom any, so they are kept out of what every check has to unpack. */
static bool
add_former_windows(const batch_t *batch, ngx_str_t *argv, ngx_uint_t *argc)
{
    for (ngx_uint_t i = 0; i < batch->count; i++) {
        const scrubbe_question_t *question = batch->sent[i].question;

        for (uint32_t left = question->counters; left != 0; left &= left - 1) {
            const scrubbe_counter_t *counter =
                &question->check->counters[__builtin_ctz(left)];
            u_char *digits;

            if (counter->former_window == 0) {
                continue;
            }

            digits = ngx_pnalloc(batch->pool, NGX_INT64_LEN);
            if (digits == NULL) {
                return false;
            }

            argv[(*argc)++] = counter->name;
            argv[(*argc)++] = scrubbe_text(
                digits,
                scrubbe_write_number(digits, counter->former_window) - digits);
        }
    }

    return true;
}


static bool
send_batch(batch_t *batch, ngx_uint_t key_count)
{
    size_t parts = batch->count + key_count;
    ngx_str_t *argv = ngx_palloc(
        batch->pool, (key_count + 2 + 2 * batch->counters) * sizeof(*argv));
    packer_t packer = {
        .layout.data = ngx_pnalloc(batch->pool, parts * LAYOUT_PART_MAX),
        .values.data = ngx_pnalloc(batch->pool, parts * PACKED_PART_MAX),
    };
    scrubbe_redis_callback_t *callback = scrubbe_redis_callback_create(
        batch->redis, batch->pool, on_reply, batch);
    scrubbe_redis_eval_t eval = { &check_script, argv, 0, key_count, 0 };

    if (!argv || !packer.layout.data || !packer.values.data || !callback) {
        return false;
    }

    append(&packer.layout, scrubbe_literal("<"));
    pack_number(&packer, scrubbe_store_now());

    for (ngx_uint_t i = 0; i < batch->count; i++) {
        const scrubbe_question_t *question = batch->sent[i].question;

        ngx_memcpy(&argv[eval.argc], question->keys,
                   question->key_count * sizeof(*argv));
        eval.argc += question->key_count;
        pack_question(&packer, question);
    }

    argv[eval.argc++] = packer.layout;
    argv[eval.argc++] = packer.values;

    if (!add_former_windows(batch, argv, &eval.argc)) {
        return false;
    }

    scrubbe_redis_eval(callback, &eval);

    return true;
}


/* In a Cluster, questions seldom share a slot, so waiting would not help. */
static bool
is_worth_holding(const scrubbe_question_t *first)
{
    return first != NULL && unanswered >= BUSY_BATCHES
           && !scrubbe_redis_is_cluster(first->store->redis);
}


static void
send_waiting(ngx_event_t *ev)
{
    scrubbe_question_t *first = first_waiting();

    if (!ev->timedout && is_worth_holding(first)) {
        if (!ev->timer_set) {
            ngx_add_timer(ev, HOLD_MAX);
        }

        return;
    }

    ev->timedout = 0;

    if (ev->timer_set) {
        ngx_del_timer(ev);
    }

    while ((first = first_waiting()) != NULL) {
        ngx_pool_t *pool = ngx_create_pool(POOL_SIZE, ev->log);
        batch_t *batch = pool != NULL ? ngx_palloc(pool, sizeof(*batch)) : NULL;

        /* A new pool has room for it, so no pool is left behind here. */
        if (batch == NULL) {
            withdraw(first);
            first->handler(first->store, NULL);
            continue;
        }

        batch->pool = pool;
        batch->redis = first->store->redis;
        batch->count = 0;
        batch->counters = 0;
        unanswered++;

        if (!send_batch(batch, fill(batch, first))) {
            on_reply(batch, NULL);
        }
    }
}
