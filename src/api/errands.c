#include "api/errands.h"
#include "api/audit.h"

#include "auth/password.h"
#include "gate/limits.h"
#include "metrics/metrics.h"
#include "store/recovery.h"

#include <openssl/crypto.h>

/* For each worker. */
#define ERRANDS_MAX 1024

/* Simultaneous registrations of one address can undo each other's claims. */
#define REGISTRATION_ROUNDS 8

#define RECIPIENT_GROUP_COUNT 2

#define POOL_SIZE             4096
#define REGISTRATION_LIFETIME ((time_t) 24 * 60 * 60)

typedef struct errand_s errand_t;
typedef void (*step_pt)(errand_t *errand);

struct errand_s {
    const ngx_http_scrubbe_main_conf_t *conf;
    ngx_http_scrubbe_audit_origin_t origin;
    const char *route;
    scrubbe_store_t *store;
    step_pt next;
    step_pt if_no_user;
    scrubbe_store_status_t status;

    /* What the request said; but for a registration, only the email. */
    scrubbe_user_t applicant;
    ngx_str_t password;

    scrubbe_user_t user;
    ngx_uint_t rounds;
    bool same_password;
    scrubbe_secret_t secret;
    ngx_str_t secret_text;
    step_pt post;

    /* The recipient groups that the request was held to, and their limits. */
    ngx_str_t group_names[RECIPIENT_GROUP_COUNT];
    scrubbe_counter_t counters[RECIPIENT_GROUP_COUNT];
    ngx_uint_t counter_count;
};

static ngx_uint_t under_way;

static void register_applicant(errand_t *errand);


static void
finish(errand_t *errand)
{
    OPENSSL_cleanse(errand->password.data, errand->password.len);
    OPENSSL_cleanse(errand->secret_text.data, errand->secret_text.len);
    ngx_destroy_pool(errand->store->pool);
    under_way--;
}


static void
give_up(errand_t *errand, const char *reason)
{
    ngx_str_t to = errand->user.email.len > 0 ? errand->user.email
                                              : errand->applicant.email;

    ngx_log_error(NGX_LOG_ERR, ngx_cycle->log, 0,
                  "scrubbe: mail to %V was not sent: %s", &to, reason);
    scrubbe_measure_mail(SCRUBBE_MAIL_FAILED);
    finish(errand);
}


static void
on_stored(void *data, scrubbe_store_status_t status)
{
    errand_t *errand = data;

    errand->status = status;

    if (status == SCRUBBE_STORE_UNCOUNTED) {
        give_up(errand, "Redis could not count it");

    } else if (status == SCRUBBE_STORE_UNAVAILABLE) {
        if (errand->store->has_sent_change) {
            ngx_http_scrubbe_audit_unconfirmed_later(&errand->origin,
                                                     errand->route);
        }

        give_up(errand, "Redis did not answer");

    } else if (status == SCRUBBE_STORE_NO_USER) {
        errand->if_no_user(errand);

    } else {
        errand->next(errand);
    }
}


/* The store, for one operation. Where it finds no user, the errand is done. */
static scrubbe_store_t *
then(errand_t *errand, step_pt next)
{
    errand->next = next;
    errand->if_no_user = finish;

    return errand->store;
}


static void
post(errand_t *errand, scrubbe_letter_t letter)
{
    scrubbe_outbox_post(errand->conf->outbox, letter, errand->user.email,
                        errand->secret_text);
    finish(errand);
}


static void
issue_secret(errand_t *errand)
{
    const scrubbe_user_t *user = &errand->user;
    ngx_pool_t *pool = errand->store->pool;
    ngx_str_t text;

    if (!(errand->secret.kind == SCRUBBE_SECRET_CODE
              ? scrubbe_code_create(pool, &text)
              : scrubbe_reset_token_create(pool, &user->handle, &text))
        || !scrubbe_secret_hashes(pool, errand->conf->hash_keys, user->revision,
                                  text, &errand->secret.hashes))
    {
        give_up(errand, "its secret could not be made");
        return;
    }

    errand->secret_text = text;
    errand->secret.user = user;
    scrubbe_store_issue_secret(then(errand, errand->post), &errand->secret);
}


static void
issue_within_limits(errand_t *errand)
{
    for (ngx_uint_t i = 0; i < errand->counter_count; i++) {
        if (errand->counters[i].over) {
            ngx_log_error(NGX_LOG_NOTICE, ngx_cycle->log, 0,
                          "scrubbe: mail to %V was not sent: group \"%V\" is "
                          "used up",
                          &errand->user.email, &errand->group_names[i]);
            finish(errand);
            return;
        }
    }

    issue_secret(errand);
}


/*
 * An unverified user can be asked for by email and by id, which have a quota
 * each. Their mails are counted once more, together, where no answer shows it.
 */
static void
issue(errand_t *errand, scrubbe_secret_kind_t kind, step_pt next)
{
    scrubbe_subject_t user = { SCRUBBE_BY_USER,
                               scrubbe_text(errand->user.handle.text,
                                            SCRUBBE_HANDLE_LEN) };
    scrubbe_check_t check = { .counters = errand->counters,
                              .counter_count = errand->counter_count };

    errand->secret.kind = kind;
    errand->post = next;

    if (errand->user.verified || errand->counter_count == 0) {
        issue_secret(errand);
        return;
    }

    for (ngx_uint_t i = 0; i < errand->counter_count; i++) {
        errand->counters[i].name = scrubbe_store_counter_name(
            errand->store, errand->group_names[i], user);

        if (errand->counters[i].name.data == NULL) {
            give_up(errand, "memory ran out");
            return;
        }
    }

    scrubbe_store_check(then(errand, issue_within_limits), &check);
}


static void
post_link(errand_t *errand)
{
    ngx_http_scrubbe_audit_later(&errand->origin, "password.reset_requested",
                                 &errand->user, NULL);
    post(errand, SCRUBBE_LETTER_RESET_LINK);
}


static void
mail_link(errand_t *errand)
{
    issue(errand, SCRUBBE_SECRET_RESET_TOKEN, post_link);
}


static void
post_code(errand_t *errand)
{
    post(errand, errand->secret.contested ? SCRUBBE_LETTER_CONTESTED_CODE
                                          : SCRUBBE_LETTER_CODE);
}


static void
mail_code(errand_t *errand)
{
    if (errand->user.verified) {
        finish(errand);
    } else {
        issue(errand, SCRUBBE_SECRET_CODE, post_code);
    }
}


static void
compare_on_thread(void *data)
{
    errand_t *errand = *(errand_t **) data;

    errand->same_password =
        scrubbe_password_verify(errand->password, errand->user.password_hash)
        == SCRUBBE_PASSWORD_RIGHT;
}


static void
on_compared(void *data)
{
    errand_t *errand = *(errand_t **) data;

    if (errand->same_password) {
        scrubbe_store_merge_rival(then(errand, mail_code), &errand->user,
                                  &errand->applicant);
    } else {
        mail_code(errand);
    }
}


/* The rival is noted first, so a full password queue cannot hide it. */
static void
compare_passwords(errand_t *errand)
{
    scrubbe_job_t *job =
        scrubbe_job_create(sizeof(errand_t *), compare_on_thread, on_compared);

    if (job != NULL) {
        *(errand_t **) scrubbe_job_data(job) = errand;
        scrubbe_job_set_owner(job, errand->applicant.email);
    }

    if (job == NULL || !scrubbe_job_submit(errand->conf->passwords, job)) {
        mail_code(errand);
    }
}


/*
 * Of two who register one address, either may be its owner, and both codes go
 * to that mailbox. So unless their passwords are the same, neither is kept.
 */
static void
meet_holder(errand_t *errand)
{
    if (!errand->user.active) {
        finish(errand);

    } else if (errand->user.verified) {
        post(errand, SCRUBBE_LETTER_ADDRESS_TAKEN);

    } else {
        scrubbe_store_add_rival(then(errand, compare_passwords), &errand->user,
                                &errand->applicant);
    }
}


/* If the winner is yet to be written, try again: a rival must not go unseen. */
static void
find_holder(errand_t *errand)
{
    scrubbe_store_t *store = then(errand, meet_holder);

    errand->if_no_user = register_applicant;
    scrubbe_store_find_user(store, errand->applicant.email, &errand->user);
}


static void
on_registered(errand_t *errand)
{
    if (errand->status != SCRUBBE_STORE_OK) {
        find_holder(errand);
        return;
    }

    errand->user = errand->applicant;
    ngx_http_scrubbe_audit_later(&errand->origin, "user.registered",
                                 &errand->user, NULL);
    mail_code(errand);
}


static void
register_applicant(errand_t *errand)
{
    if (errand->rounds++ == REGISTRATION_ROUNDS) {
        give_up(errand, "other registrations kept claiming the address");
        return;
    }

    scrubbe_store_create_user(then(errand, on_registered), &errand->applicant);
}


static bool
keep(const errand_t *errand, ngx_str_t *kept, ngx_str_t text)
{
    *kept = scrubbe_literal("");

    if (text.len > 0) {
        kept->data = ngx_pstrdup(errand->store->pool, &text);
        kept->len = kept->data != NULL ? text.len : 0;
    }

    return kept->len == text.len;
}


static void
note_limits(errand_t *errand, ngx_http_scrubbe_check_t *check)
{
    ngx_http_scrubbe_group_set_t groups = check->state->enforced
                                          & check->state->counted
                                          & NGX_HTTP_SCRUBBE_BY_RECIPIENT;

    for (; groups != 0; groups &= groups - 1) {
        const ngx_http_scrubbe_group_t *group =
            &errand->conf->groups.list[ngx_http_scrubbe_first_group(groups)];

        errand->group_names[errand->counter_count] = group->name;
        errand->counters[errand->counter_count++] =
            ngx_http_scrubbe_group_counter(
                group, ngx_http_scrubbe_find_limit(check, group));
    }
}


static errand_t *
create(const ngx_http_scrubbe_call_t *call)
{
    ngx_pool_t *pool = under_way < ERRANDS_MAX
                           ? ngx_create_pool(POOL_SIZE, ngx_cycle->log)
                           : NULL;
    errand_t *errand;

    if (pool == NULL) {
        return NULL;
    }

    errand = ngx_pcalloc(pool, sizeof(*errand));

    if (errand != NULL) {
        errand->conf = call->conf;
        errand->store =
            scrubbe_store_create(call->conf->redis, pool, on_stored, errand);
    }

    if (errand == NULL || errand->store == NULL
        || !keep(errand, &errand->applicant.email, call->check->account)
        || !keep(errand, &errand->password, call->new_password))
    {
        ngx_destroy_pool(pool);
        return NULL;
    }

    errand->secret_text = scrubbe_literal("");
    errand->origin = ngx_http_scrubbe_audit_origin(call);
    errand->route = call->match.route->path;
    note_limits(errand, call->check);
    under_way++;

    return errand;
}


bool
ngx_http_scrubbe_register_later(const ngx_http_scrubbe_call_t *call)
{
    errand_t *errand = create(call);
    scrubbe_user_t *user;

    if (errand == NULL) {
        return false;
    }

    user = &errand->applicant;
    user->roles = call->conf->registration_roles;
    user->active = true;
    user->lifetime = REGISTRATION_LIFETIME;
    user->created = scrubbe_store_now();

    if (!keep(errand, &user->first_name, call->user.first_name)
        || !keep(errand, &user->last_name, call->user.last_name)
        || !keep(errand, &user->password_hash, call->new_hash))
    {
        finish(errand);
        return false;
    }

    register_applicant(errand);

    return true;
}


static bool
look_up_later(const ngx_http_scrubbe_call_t *call, step_pt next)
{
    errand_t *errand = create(call);

    if (errand == NULL) {
        return false;
    }

    if (call->user.id.len == 0) {
        scrubbe_store_find_user(then(errand, next), errand->applicant.email,
                                &errand->user);

    } else if (scrubbe_handle_of(call->user.id, &errand->user.handle)) {
        /* For the log: an id that names nobody is merely what was typed. */
        errand->applicant.email = scrubbe_literal("a user named by id");
        scrubbe_store_get_user(then(errand, next), &errand->user.handle,
                               &errand->user);

    } else {
        finish(errand);
        return false;
    }

    return true;
}


bool
ngx_http_scrubbe_mail_code_later(const ngx_http_scrubbe_call_t *call)
{
    return look_up_later(call, mail_code);
}


bool
ngx_http_scrubbe_mail_link_later(const ngx_http_scrubbe_call_t *call)
{
    return look_up_later(call, mail_link);
}
