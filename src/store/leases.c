#include "store/leases.h"
#include "store/counters.h"

#include "text/ip_ranges.h"
#include "work/pause.h"

#define TEXT_AT(member) offsetof(scrubbe_identity_t, member)

#define text_of(identity, index)                                               \
    ((ngx_str_t *) ((u_char *) (identity) + identity_texts[index]))

/* A verdict's texts are these, and then a key's allowedIps. */
static const size_t identity_texts[] = {
    TEXT_AT(user_id), TEXT_AT(email),      TEXT_AT(roles),      TEXT_AT(limits),
    TEXT_AT(meta),    TEXT_AT(key_scopes), TEXT_AT(key_limits),
};

#define ALLOWED_IPS scrubbe_array_size(identity_texts)

_Static_assert(ALLOWED_IPS + 1 == SCRUBBE_VERDICT_TEXTS,
               "a verdict has a length for each text");

static bool read_verdict(const scrubbe_lease_shard_t *shard,
                         const scrubbe_verdict_lease_t *verdict,
                         ngx_pool_t *pool, const scrubbe_question_t *question,
                         scrubbe_identity_t *identity);
static bool take_units(scrubbe_lease_shard_t *shard,
                       const scrubbe_question_t *question,
                       const scrubbe_identity_t *identity, int64_t now);

scrubbe_lease_zone_t *scrubbe_leases;
ngx_uint_t scrubbe_leases_answered;


const scrubbe_handle_t *
scrubbe_question_user(const scrubbe_question_t *question)
{
    if (question->session != NULL) {
        return &question->session->user;
    }

    if (question->key != NULL) {
        return &question->key->owner;
    }

    for (ngx_uint_t i = 0; i < question->counter_count; i++) {
        if (question->counters[i].is_leasable) {
            return scrubbe_subject_user(question->counters[i].subject);
        }
    }

    return NULL;
}


bool
scrubbe_question_is_leasable(const scrubbe_question_t *question)
{
    for (ngx_uint_t i = 0; i < question->counter_count; i++) {
        if (!question->counters[i].is_leasable || question->counters[i].peek) {
            return false;
        }
    }

    return question->takes_leases
           && (question->identity != NULL || question->counter_count > 0);
}


/*
 * Granting a lease and taking it back costs Redis as much as three checks. So a
 * lease that has been needed less than four times a term is not asked for.
 */
bool
scrubbe_lease_note_need(scrubbe_lease_t *lease, int64_t now)
{
    int64_t term = scrubbe_leases->term, gap = now - lease->seen;

    if (lease->seen != 0) {
        lease->gap += (ngx_min(gap, term) - lease->gap) / 4;
    }

    lease->seen = now;

    return gap <= term && lease->gap <= term / 4;
}


bool
scrubbe_lease_is_running(const scrubbe_lease_t *lease, int64_t now)
{
    return now < lease->ends
           && lease->began
                  > __atomic_load_n(&scrubbe_leases->voided, __ATOMIC_RELAXED);
}


scrubbe_verdict_lease_t *
scrubbe_lease_of_credential(scrubbe_lease_shard_t *shard,
                            const scrubbe_question_t *question,
                            int64_t claim_at)
{
    scrubbe_verdict_name_t name = { .user = *scrubbe_question_user(question) };

    if (question->key != NULL) {
        ngx_memcpy(name.id, question->key->serial, SCRUBBE_KEY_SERIAL_LEN);
        name.hash = *question->key_hash;

    } else if (question->session != NULL) {
        ngx_memcpy(name.id, question->session->id, SCRUBBE_SESSION_ID_LEN);
    }

    return scrubbe_lease_find_verdict(shard, &name, claim_at);
}


void
scrubbe_lease_name_counter(const scrubbe_counter_t *counter,
                           scrubbe_units_name_t *name)
{
    name->user = *scrubbe_subject_user(counter->subject);

    if (counter->subject.kind == SCRUBBE_BY_KEY) {
        ngx_memcpy(name->serial, counter->subject.text.data,
                   SCRUBBE_KEY_SERIAL_LEN);
    } else {
        ngx_memzero(name->serial, SCRUBBE_KEY_SERIAL_LEN);
    }

    name->group_len = (u_char) counter->group.len;
    ngx_memcpy(name->group, counter->group.data, counter->group.len);
}


scrubbe_units_lease_t *
scrubbe_lease_of_counter(scrubbe_lease_shard_t *shard,
                         const scrubbe_counter_t *counter, int64_t claim_at)
{
    scrubbe_units_name_t name;

    scrubbe_lease_name_counter(counter, &name);

    return scrubbe_lease_find_units(shard, &name, claim_at);
}


bool
scrubbe_lease_keep_identity(scrubbe_lease_shard_t *shard,
                            scrubbe_verdict_lease_t *verdict,
                            const scrubbe_identity_t *identity,
                            ngx_str_t allowed_ips)
{
    size_t size = allowed_ips.len;
    u_char *p;

    for (size_t i = 0; i < ALLOWED_IPS; i++) {
        size += text_of(identity, i)->len;
    }

    p = scrubbe_lease_new_text(shard, size, &verdict->text_at);
    if (p == NULL) {
        return false;
    }

    for (size_t i = 0; i < SCRUBBE_VERDICT_TEXTS; i++) {
        ngx_str_t text = i < ALLOWED_IPS ? *text_of(identity, i) : allowed_ips;

        verdict->lengths[i] = (uint16_t) text.len;
        p = text.len > 0 ? ngx_cpymem(p, text.data, text.len) : p;
    }

    verdict->environment = (u_char) identity->key_environment;

    return true;
}


bool
scrubbe_leases_answer(ngx_pool_t *pool, const scrubbe_question_t *question)
{
    scrubbe_identity_t identity = { .limits = ngx_null_string };
    scrubbe_lease_shard_t *shard;
    scrubbe_verdict_lease_t *verdict = NULL;
    bool answered = true;
    int64_t now;

    if (scrubbe_leases == NULL || !scrubbe_question_is_leasable(question)) {
        return false;
    }

    /* The request began before this, however long the rest may take. */
    now = scrubbe_steady_time();

    shard = scrubbe_lease_lock(scrubbe_leases, scrubbe_question_user(question));
    if (shard == NULL) {
        return false;
    }

    if (question->identity != NULL) {
        verdict = scrubbe_lease_of_credential(shard, question, 0);
        answered = verdict != NULL
                   && scrubbe_lease_is_running(&verdict->lease, now)
                   && read_verdict(shard, verdict, pool, question, &identity);
    }

    answered = answered && take_units(shard, question, &identity, now);

    if (answered && verdict != NULL) {
        (void) scrubbe_lease_note_need(&verdict->lease, now);
    }

    scrubbe_lease_unlock(shard);
    scrubbe_leases_answered += answered;

    if (answered && question->identity != NULL) {
        *question->identity = identity;
    }

    return answered;
}


static bool
read_verdict(const scrubbe_lease_shard_t *shard,
             const scrubbe_verdict_lease_t *verdict, ngx_pool_t *pool,
             const scrubbe_question_t *question, scrubbe_identity_t *identity)
{
    const u_char *text = scrubbe_lease_text(shard, verdict->text_at);
    size_t size = 0;
    u_char *copy;

    if (text == NULL) {
        return false;
    }

    for (size_t i = 0; i < ALLOWED_IPS; i++) {
        size += verdict->lengths[i];
    }

    /* Redis is left to refuse it, and to say why. */
    if (verdict->lengths[ALLOWED_IPS] > 0
        && !scrubbe_ip_ranges_have(
            scrubbe_text(text + size, verdict->lengths[ALLOWED_IPS]),
            question->client))
    {
        return false;
    }

    copy = ngx_pnalloc(pool, size);
    if (copy == NULL) {
        return false;
    }

    ngx_memcpy(copy, text, size);

    for (size_t i = 0; i < ALLOWED_IPS; i++) {
        *text_of(identity, i) = scrubbe_text(copy, verdict->lengths[i]);
        copy += verdict->lengths[i];
    }

    identity->key_environment = (scrubbe_environment_t) verdict->environment;

    return true;
}


/* Units that were granted under another limit say nothing about this one. */
static bool
covers(const scrubbe_units_lease_t *units, const scrubbe_counter_t *counter,
       const scrubbe_identity_t *identity, int64_t now)
{
    scrubbe_counter_t overridden;

    /* On a copy: if Redis is asked after all, it may know of no override. */
    if (identity->limits.len > 0 || identity->key_limits.len > 0) {
        overridden = *counter;
        scrubbe_counter_override(&overridden, identity->limits,
                                 identity->key_limits);
        counter = &overridden;
    }

    return units != NULL && scrubbe_lease_is_running(&units->lease, now)
           && units->used + counter->cost <= units->granted
           && units->limit == counter->limit && !units->count_is_stale;
}


static bool
take_units(scrubbe_lease_shard_t *shard, const scrubbe_question_t *question,
           const scrubbe_identity_t *identity, int64_t now)
{
    scrubbe_units_lease_t *all[SCRUBBE_COUNTERS_MAX];

    for (ngx_uint_t i = 0; i < question->counter_count; i++) {
        all[i] = scrubbe_lease_of_counter(shard, &question->counters[i], 0);

        if (!covers(all[i], &question->counters[i], identity, now)) {
            return false;
        }
    }

    for (ngx_uint_t i = 0; i < question->counter_count; i++) {
        scrubbe_counter_t *counter = &question->counters[i];
        scrubbe_units_lease_t *units = all[i];

        units->used += counter->cost;
        units->count += counter->cost;
        (void) scrubbe_lease_note_need(&units->lease, now);

        scrubbe_counter_override(counter, identity->limits,
                                 identity->key_limits);
        counter->window = units->window;
        counter->reset = units->window_ends - now;
        scrubbe_window_set_count(counter, units->count);
    }

    return true;
}
