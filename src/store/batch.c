#include "store/batch.h"
#include "store/script.h"

#include <ngx_event.h>

/* A script holds up all of Redis; this many take well under a millisecond. */
#define QUESTIONS_MAX 64

/* Room for the batch itself and, in a Cluster, for its one question. */
#define POOL_SIZE 2048

/* MessagePack, which Redis's Lua decodes in one call. */
#define PACKED_ARRAY  0xdc
#define PACKED_TEXT   0xd9
#define PACKED_NUMBER 0xcf

/* More than a question packs for itself, or for any one of its keys. */
#define PACKED_PART_MAX 64

/* What the script is to do with a question. */
enum {
    COUNT_ONLY,
    CHECK_LOGIN,
    CHECK_KEY
};

typedef struct {
    ngx_pool_t *pool;
    ngx_uint_t count;
    size_t answer_size;
    struct {
        scrubbe_question_t *question; /* NULL once it is withdrawn */
        size_t offset;                /* of its answer in the reply */
    } sent[QUESTIONS_MAX];
} batch_t;

typedef struct {
    u_char *end;
    ngx_uint_t values;
} packer_t;

static void send_waiting(ngx_event_t *ev);

static scrubbe_redis_script_t check_script = SCRUBBE_SCRIPT(CHECK);

/* A worker has one Redis client, and so one line of questions. */
static ngx_queue_t waiting = { &waiting, &waiting };
static ngx_event_t end_of_turn = { .handler = send_waiting };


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
pack_number(packer_t *packer, uint64_t number)
{
    if (number < 0x80) {
        *packer->end++ = (u_char) number;

    } else {
        number = htobe64(number);
        *packer->end++ = PACKED_NUMBER;
        packer->end = ngx_cpymem(packer->end, &number, sizeof(number));
    }

    packer->values++;
}


static void
pack_text(packer_t *packer, ngx_str_t prefix, const u_char *text, size_t len)
{
    *packer->end++ = PACKED_TEXT;
    *packer->end++ = (u_char) (prefix.len + len);
    packer->end = ngx_cpymem(packer->end, prefix.data, prefix.len);
    packer->end = ngx_cpymem(packer->end, text, len);
    packer->values++;
}


static void
pack_question(packer_t *packer, const scrubbe_question_t *question)
{
    const scrubbe_check_t *check = question->check;
    ngx_str_t none = scrubbe_literal("");

    if (!question->identifying) {
        pack_number(packer, COUNT_ONLY);

    } else if (check->login != NULL) {
        pack_number(packer, CHECK_LOGIN);
        pack_text(packer, none, check->login->id, SCRUBBE_LOGIN_ID_LEN);

    } else {
        pack_number(packer, CHECK_KEY);
        pack_text(packer, scrubbe_literal("key:"), check->key->serial,
                  SCRUBBE_KEY_SERIAL_LEN);
        pack_text(packer, none, check->key_hash->text, SCRUBBE_KEY_HASH_LEN);
    }

    pack_number(packer, __builtin_popcount(question->counters));

    for (ngx_uint_t i = 0; i < check->counter_count; i++) {
        uint32_t bit = scrubbe_counter_bit(i);

        if (question->counters & bit) {
            pack_number(packer, check->counters[i].limit);
            pack_number(packer, (question->peeks & bit)
                                    ? 0
                                    : check->counters[i].window);
        }
    }
}


static void
on_reply(void *data, const redisReply *reply)
{
    batch_t *batch = data;
    bool answered = reply != NULL && reply->type == REDIS_REPLY_ARRAY
                    && reply->elements == batch->answer_size;

    /* A handler may withdraw any question that comes after its own. */
    for (ngx_uint_t i = 0; i < batch->count; i++) {
        scrubbe_question_t *question = batch->sent[i].question;

        if (question != NULL) {
            withdraw(question);
            question->handler(question->store,
                              answered ? reply->element + batch->sent[i].offset
                                       : NULL);
        }
    }

    ngx_destroy_pool(batch->pool);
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
           && scrubbe_redis_same_slot(first->store->redis, first->keys[0],
                                      question->keys[0]))
    {
        withdraw(question);
        question->sent = &batch->sent[batch->count].question;
        *question->sent = question;
        batch->sent[batch->count++].offset = batch->answer_size;

        batch->answer_size += SCRUBBE_ANSWER_COUNTERS
                              + 2 * __builtin_popcount(question->counters);
        key_count += question->key_count;
    }

    return key_count;
}


static bool
send_batch(batch_t *batch, scrubbe_redis_t *redis, ngx_uint_t key_count)
{
    ngx_str_t *argv = ngx_palloc(batch->pool, (key_count + 1) * sizeof(*argv));
    u_char *packed =
        ngx_pnalloc(batch->pool, (batch->count + key_count) * PACKED_PART_MAX);
    scrubbe_redis_call_t *call =
        scrubbe_redis_call_create(redis, batch->pool, on_reply, batch);
    scrubbe_redis_eval_t eval = { &check_script, argv, 0, key_count, 0 };
    packer_t packer;

    if (argv == NULL || packed == NULL || call == NULL) {
        return false;
    }

    packer = (packer_t){ .end = packed + 3 };
    pack_number(&packer, scrubbe_store_now());

    for (ngx_uint_t i = 0; i < batch->count; i++) {
        const scrubbe_question_t *question = batch->sent[i].question;

        ngx_memcpy(&argv[eval.argc], question->keys,
                   question->key_count * sizeof(*argv));
        eval.argc += question->key_count;
        pack_question(&packer, question);
    }

    packed[0] = PACKED_ARRAY;
    packed[1] = (u_char) (packer.values >> 8);
    packed[2] = (u_char) packer.values;
    argv[eval.argc++] = scrubbe_text(packed, packer.end - packed);

    scrubbe_redis_eval(call, &eval);

    return true;
}


static void
send_waiting(ngx_event_t *ev)
{
    scrubbe_question_t *first;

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
        batch->count = 0;
        batch->answer_size = 0;

        if (!send_batch(batch, first->store->redis, fill(batch, first))) {
            on_reply(batch, NULL);
        }
    }
}
