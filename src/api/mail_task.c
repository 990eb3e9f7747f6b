/*
 * A task that mails a code or a reset link takes these steps:
 *
 *     look_up_later, mail_link or mail_code, count_mail, stop_if_over_limit,
 *     issue_secret, send_secret
 */

#include "api/mail_task.h"
#include "api/answer.h"

#include "metrics/metrics.h"

#include <openssl/crypto.h>

/* For each worker. */
#define TASKS_MAX 1024

#define POOL_SIZE 4096

static ngx_uint_t under_way;

static void note_limits(ngx_http_scrubbe_task_t *task,
                        const ngx_http_scrubbe_state_t *state);
static void on_stored(void *data, scrubbe_store_status_t status);
static bool look_up_later(const ngx_http_scrubbe_call_t *call,
                          ngx_str_t user_id,
                          ngx_http_scrubbe_task_step_pt next);
static void mail_link(ngx_http_scrubbe_task_t *task);
static void count_mail(ngx_http_scrubbe_task_t *task);
static void stop_if_over_limit(ngx_http_scrubbe_task_t *task);
static void issue_secret(ngx_http_scrubbe_task_t *task);
static void send_secret(ngx_http_scrubbe_task_t *task);


const char *
ngx_http_scrubbe_missing_mail(const ngx_http_scrubbe_main_conf_t *conf)
{
    return conf->outbox == NULL ? "scrubbe_mail" : NULL;
}


void
ngx_http_scrubbe_answer_task(ngx_http_scrubbe_call_t *call, bool started,
                             ngx_uint_t status, const char *message)
{
    if (started) {
        ngx_http_scrubbe_succeed(call, status, message, json_null());
    } else {
        ngx_http_scrubbe_fail(call, SCRUBBE_BUSY);
    }
}


ngx_http_scrubbe_task_t *
ngx_http_scrubbe_task_create(const ngx_http_scrubbe_call_t *call)
{
    ngx_pool_t *pool = under_way < TASKS_MAX
                           ? ngx_create_pool(POOL_SIZE, ngx_cycle->log)
                           : NULL;
    ngx_http_scrubbe_task_t *task;

    ngx_log_debug2(NGX_LOG_DEBUG_HTTP, call->request->connection->log, 0,
                   "scrubbe mail task has room:%d, under way:%ui", pool != NULL,
                   under_way);

    if (pool == NULL) {
        return NULL;
    }

    task = ngx_pcalloc(pool, sizeof(*task));

    if (task != NULL) {
        task->conf = call->conf;
        task->recipient = call->check->account;
        task->store =
            scrubbe_store_create(call->conf->redis, pool, on_stored, task);
    }

    if (task == NULL || task->store == NULL
        || !ngx_http_scrubbe_task_keep(task, &task->recipient))
    {
        ngx_destroy_pool(pool);
        return NULL;
    }

    task->secret_text = scrubbe_literal("");
    task->origin = ngx_http_scrubbe_audit_origin(call);
    task->route = call->match.route->path;
    note_limits(task, call->check->state);
    under_way++;

    return task;
}


/* Each is renamed once the user is known. */
static void
note_limits(ngx_http_scrubbe_task_t *task,
            const ngx_http_scrubbe_state_t *state)
{
    ngx_http_scrubbe_group_set_t groups =
        state->enforced & state->counted & NGX_HTTP_SCRUBBE_BY_RECIPIENT;
    const ngx_http_scrubbe_quota_t *quotas = state->quotas.elts;

    for (ngx_uint_t i = 0; i < state->quotas.nelts; i++) {
        if (quotas[i].group & groups) {
            task->counters[task->counter_count++] = *quotas[i].counter;
        }
    }
}


bool
ngx_http_scrubbe_task_keep(const ngx_http_scrubbe_task_t *task, ngx_str_t *text)
{
    text->data =
        text->len > 0 ? ngx_pstrdup(task->store->pool, text) : (u_char *) "";

    return text->data != NULL;
}


scrubbe_store_t *
ngx_http_scrubbe_task_on_result(ngx_http_scrubbe_task_t *task,
                                ngx_http_scrubbe_task_step_pt next)
{
    task->next = next;
    task->if_no_user = ngx_http_scrubbe_task_finish;

    return task->store;
}


static void
on_stored(void *data, scrubbe_store_status_t status)
{
    ngx_http_scrubbe_task_t *task = data;

    task->status = status;

    if (status == SCRUBBE_STORE_UNCOUNTED) {
        ngx_http_scrubbe_task_give_up(task, "Redis could not count it");

    } else if (status == SCRUBBE_STORE_UNAVAILABLE) {
        if (task->store->has_sent_change) {
            ngx_http_scrubbe_audit_unconfirmed_later(&task->origin,
                                                     task->route);
        }

        ngx_http_scrubbe_task_give_up(task, "Redis did not answer");

    } else if (status == SCRUBBE_STORE_NO_USER) {
        task->if_no_user(task);

    } else {
        task->next(task);
    }
}


bool
ngx_http_scrubbe_mail_link_later(const ngx_http_scrubbe_call_t *call)
{
    return look_up_later(call, scrubbe_literal(""), mail_link);
}


bool
ngx_http_scrubbe_mail_code_later(const ngx_http_scrubbe_call_t *call,
                                 ngx_str_t user_id)
{
    return look_up_later(call, user_id, ngx_http_scrubbe_task_mail_code);
}


static bool
look_up_later(const ngx_http_scrubbe_call_t *call, ngx_str_t user_id,
              ngx_http_scrubbe_task_step_pt next)
{
    ngx_http_scrubbe_task_t *task = ngx_http_scrubbe_task_create(call);

    if (task == NULL) {
        return false;
    }

    if (user_id.len == 0) {
        scrubbe_store_find_user(ngx_http_scrubbe_task_on_result(task, next),
                                task->recipient, &task->user);

    } else if (scrubbe_handle_of(user_id, &task->user.handle)) {
        /* For the log: an id that names nobody is merely what was typed. */
        task->recipient = scrubbe_literal("a user named by id");
        scrubbe_store_get_user(ngx_http_scrubbe_task_on_result(task, next),
                               &task->user.handle, &task->user);

    } else {
        ngx_http_scrubbe_task_finish(task);
        return false;
    }

    return true;
}


static void
mail_link(ngx_http_scrubbe_task_t *task)
{
    task->secret.kind = SCRUBBE_SECRET_RESET_TOKEN;
    count_mail(task);
}


void
ngx_http_scrubbe_task_mail_code(ngx_http_scrubbe_task_t *task)
{
    if (!scrubbe_user_awaits_code(&task->user)) {
        ngx_http_scrubbe_task_finish(task);
        return;
    }

    task->secret.kind = SCRUBBE_SECRET_CODE;
    count_mail(task);
}


/*
 * A registration can be asked for by email and by id, which have a quota
 * each. Their mails are counted once more, together, where no answer shows it.
 */
static void
count_mail(ngx_http_scrubbe_task_t *task)
{
    scrubbe_subject_t user = { SCRUBBE_BY_USER,
                               scrubbe_handle_text(&task->user.handle) };
    scrubbe_question_t question = { .counters = task->counters,
                                    .counter_count = task->counter_count };

    if (!scrubbe_user_awaits_code(&task->user) || task->counter_count == 0) {
        issue_secret(task);
        return;
    }

    for (ngx_uint_t i = 0; i < task->counter_count; i++) {
        if (!scrubbe_store_name_counter(task->store, &task->counters[i], user))
        {
            ngx_http_scrubbe_task_give_up(task, "memory ran out");
            return;
        }
    }

    scrubbe_store_ask(ngx_http_scrubbe_task_on_result(task, stop_if_over_limit),
                      &question);
}


static void
stop_if_over_limit(ngx_http_scrubbe_task_t *task)
{
    for (ngx_uint_t i = 0; i < task->counter_count; i++) {
        if (task->counters[i].over) {
            ngx_log_error(NGX_LOG_NOTICE, ngx_cycle->log, 0,
                          "scrubbe: mail to %V was not sent: group \"%V\" is "
                          "used up",
                          &task->user.email, &task->counters[i].group);
            ngx_http_scrubbe_task_finish(task);
            return;
        }
    }

    issue_secret(task);
}


static void
issue_secret(ngx_http_scrubbe_task_t *task)
{
    const scrubbe_user_t *user = &task->user;
    ngx_pool_t *pool = task->store->pool;
    ngx_str_t text;

    if (!(task->secret.kind == SCRUBBE_SECRET_CODE
              ? scrubbe_code_create(pool, &text)
              : scrubbe_reset_token_create(pool, &user->handle, &text))
        || !scrubbe_secret_hashes(pool, task->conf->hash_keys, user->revision,
                                  text, &task->secret.hashes))
    {
        ngx_http_scrubbe_task_give_up(task, "its secret could not be made");
        return;
    }

    task->secret_text = text;
    task->secret.user = user;
    scrubbe_store_issue_secret(
        ngx_http_scrubbe_task_on_result(task, send_secret), &task->secret);
}


static void
send_secret(ngx_http_scrubbe_task_t *task)
{
    if (task->secret.kind == SCRUBBE_SECRET_CODE) {
        ngx_http_scrubbe_task_send(task, task->secret.contested
                                             ? SCRUBBE_MESSAGE_CONTESTED_CODE
                                             : SCRUBBE_MESSAGE_CODE);
        return;
    }

    ngx_http_scrubbe_audit_later(&task->origin, "password.reset_requested",
                                 &task->user, NULL);
    ngx_http_scrubbe_task_send(task, SCRUBBE_MESSAGE_RESET_LINK);
}


void
ngx_http_scrubbe_task_send(ngx_http_scrubbe_task_t *task,
                           scrubbe_message_kind_t kind)
{
    scrubbe_outbox_post(task->conf->outbox, kind, task->user.email,
                        task->secret_text);
    ngx_http_scrubbe_task_finish(task);
}


void
ngx_http_scrubbe_task_give_up(ngx_http_scrubbe_task_t *task, const char *reason)
{
    ngx_str_t to =
        task->user.email.len > 0 ? task->user.email : task->recipient;

    ngx_log_error(NGX_LOG_ERR, ngx_cycle->log, 0,
                  "scrubbe: mail to %V was not sent: %s", &to, reason);
    scrubbe_measure_mail(SCRUBBE_MAIL_FAILED);
    ngx_http_scrubbe_task_finish(task);
}


void
ngx_http_scrubbe_task_finish(ngx_http_scrubbe_task_t *task)
{
    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, ngx_cycle->log, 0,
                   "scrubbe mail task done, secret made:%d",
                   task->secret_text.len > 0);

    OPENSSL_cleanse(task->secret_text.data, task->secret_text.len);
    ngx_destroy_pool(task->store->pool);
    under_way--;
}
