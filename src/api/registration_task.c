/*
 * A new email takes two steps, and then gets its code:
 *
 *     create_user, on_created
 *
 * One that is taken goes on:
 *
 *     find_holder, on_holder_found, compare_passwords, on_compared
 */

#include "api/registration_task.h"

#include "auth/password.h"

#include <openssl/crypto.h>

/* Simultaneous registrations of one email can undo each other's claims. */
#define ROUNDS_MAX 8

#define REGISTRATION_LIFETIME ((time_t) 24 * 60 * 60)

typedef struct {
    scrubbe_user_t applicant;
    ngx_str_t password;
    ngx_uint_t rounds;
    bool same_password;
} registration_t;

static bool keep_registration(ngx_http_scrubbe_task_t *task,
                              const scrubbe_user_t *applicant,
                              ngx_str_t password);
static void wipe_password(void *data);
static void create_user(ngx_http_scrubbe_task_t *task);
static void on_created(ngx_http_scrubbe_task_t *task);
static void find_holder(ngx_http_scrubbe_task_t *task);
static void on_holder_found(ngx_http_scrubbe_task_t *task);
static void compare_passwords(ngx_http_scrubbe_task_t *task);
static void compare_on_thread(void *data);
static void on_compared(void *data);


bool
ngx_http_scrubbe_register_later(const ngx_http_scrubbe_call_t *call,
                                const scrubbe_user_t *applicant,
                                ngx_str_t password)
{
    ngx_http_scrubbe_task_t *task = ngx_http_scrubbe_task_create(call);

    if (task == NULL) {
        return false;
    }

    if (!keep_registration(task, applicant, password)) {
        ngx_http_scrubbe_task_finish(task);
        return false;
    }

    create_user(task);

    return true;
}


static bool
keep_registration(ngx_http_scrubbe_task_t *task,
                  const scrubbe_user_t *applicant, ngx_str_t password)
{
    ngx_pool_cleanup_t *cleanup =
        ngx_pool_cleanup_add(task->store->pool, sizeof(registration_t));
    registration_t *registration;

    if (cleanup == NULL || !ngx_http_scrubbe_task_keep(task, &password)) {
        return false;
    }

    registration = task->flow = cleanup->data;
    *registration = (registration_t){
        .applicant = { .email = task->recipient,
                       .password_hash = applicant->password_hash,
                       .roles = task->conf->registration_roles,
                       .active = true,
                       .created = scrubbe_store_now(),
                       .lifetime = REGISTRATION_LIFETIME },
        .password = password,
    };
    cleanup->handler = wipe_password;

    for (ngx_uint_t i = 0; i < scrubbe_user_table.count; i++) {
        const scrubbe_field_t *field = &scrubbe_user_table.fields[i];
        u_char digits[NGX_INT64_LEN];
        ngx_str_t text = scrubbe_field_text(field, applicant, digits);

        if ((field->uses & SCRUBBE_USE_REGISTER)
            && !(ngx_http_scrubbe_task_keep(task, &text)
                 && scrubbe_field_parse(field, text, &registration->applicant)))
        {
            return false;
        }
    }

    return ngx_http_scrubbe_task_keep(task,
                                      &registration->applicant.password_hash);
}


static void
wipe_password(void *data)
{
    registration_t *registration = data;

    OPENSSL_cleanse(registration->password.data, registration->password.len);
}


static void
create_user(ngx_http_scrubbe_task_t *task)
{
    registration_t *registration = task->flow;

    if (registration->rounds++ == ROUNDS_MAX) {
        ngx_http_scrubbe_task_give_up(
            task, "other registrations kept claiming the address");
        return;
    }

    scrubbe_store_create_user(ngx_http_scrubbe_task_on_result(task, on_created),
                              &registration->applicant);
}


static void
on_created(ngx_http_scrubbe_task_t *task)
{
    const registration_t *registration = task->flow;

    if (task->status != SCRUBBE_STORE_OK) {
        find_holder(task);
        return;
    }

    task->user = registration->applicant;
    ngx_http_scrubbe_audit_later(&task->origin, "user.registered", &task->user,
                                 NULL);
    ngx_http_scrubbe_task_mail_code(task);
}


/* If the winner is yet to be written, try again: no duplicate may go unseen. */
static void
find_holder(ngx_http_scrubbe_task_t *task)
{
    scrubbe_store_t *store =
        ngx_http_scrubbe_task_on_result(task, on_holder_found);

    task->if_no_user = create_user;
    scrubbe_store_find_user(store, task->recipient, &task->user);
}


/*
 * Of two who register one email, either may be its owner, and both codes go to
 * that mailbox. So unless their passwords are the same, neither is kept.
 */
static void
on_holder_found(ngx_http_scrubbe_task_t *task)
{
    const registration_t *registration = task->flow;

    ngx_log_debug2(
        NGX_LOG_DEBUG_HTTP, ngx_cycle->log, 0,
        "scrubbe registration of a taken email: active:%d verified:%d",
        task->user.active, task->user.verified);

    if (!task->user.active) {
        ngx_http_scrubbe_task_finish(task);

    } else if (!scrubbe_user_awaits_code(&task->user)) {
        ngx_http_scrubbe_task_send(task, SCRUBBE_MESSAGE_ADDRESS_TAKEN);

    } else {
        scrubbe_store_add_duplicate(
            ngx_http_scrubbe_task_on_result(task, compare_passwords),
            &task->user, &registration->applicant);
    }
}


/* The duplicate is noted first, so a full password queue cannot hide it. */
static void
compare_passwords(ngx_http_scrubbe_task_t *task)
{
    scrubbe_job_t *job = scrubbe_job_create(sizeof(ngx_http_scrubbe_task_t *),
                                            compare_on_thread, on_compared);

    if (job != NULL) {
        *(ngx_http_scrubbe_task_t **) scrubbe_job_data(job) = task;
        scrubbe_job_set_owner(job, task->recipient);
    }

    if (job == NULL || !scrubbe_job_submit(task->conf->passwords, job)) {
        ngx_http_scrubbe_task_mail_code(task);
    }
}


static void
compare_on_thread(void *data)
{
    const ngx_http_scrubbe_task_t *task = *(ngx_http_scrubbe_task_t **) data;
    registration_t *registration = task->flow;

    registration->same_password =
        scrubbe_password_verify(registration->password,
                                task->user.password_hash)
        == SCRUBBE_PASSWORD_RIGHT;
}


static void
on_compared(void *data)
{
    ngx_http_scrubbe_task_t *task = *(ngx_http_scrubbe_task_t **) data;
    const registration_t *registration = task->flow;

    if (registration->same_password) {
        scrubbe_store_merge_duplicate(
            ngx_http_scrubbe_task_on_result(task,
                                            ngx_http_scrubbe_task_mail_code),
            &task->user, &registration->applicant);
    } else {
        ngx_http_scrubbe_task_mail_code(task);
    }
}
