/* Password work for a call, on the password queue's threads. */

#include "api/call.h"

#include "auth/password.h"

/* In the request's pool: tells a job that nobody waits for it any more. */
typedef struct {
    ngx_http_scrubbe_call_t *call;
    scrubbe_job_t *job;
} waiter_t;

typedef struct {
    waiter_t *waiter; /* not for the thread */
    scrubbe_password_verdict_t verdict;
    char new_hash[SCRUBBE_PASSWORD_HASH_MAX];
    ngx_str_t password;
    ngx_str_t hash;
    u_char texts[];
} task_t;


static void
hash_on_thread(void *data)
{
    task_t *task = data;

    task->verdict = scrubbe_password_hash(task->password, task->new_hash)
                        ? SCRUBBE_PASSWORD_RIGHT
                        : SCRUBBE_PASSWORD_ERROR;
}


static void
verify_on_thread(void *data)
{
    task_t *task = data;

    task->verdict = scrubbe_password_verify(task->password, task->hash);

    /* If this fails, the old hash serves until the next login. */
    if (task->verdict == SCRUBBE_PASSWORD_RIGHT
        && !scrubbe_password_rehash(task->password, task->hash, task->new_hash))
    {
        task->new_hash[0] = '\0';
    }
}


static void
answer_busy(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_fail(call, SCRUBBE_BUSY);
}


/* The queue can be seconds long. */
static void
confirm_caller(void *data)
{
    ngx_http_scrubbe_call_t *call = data;

    ngx_http_scrubbe_confirm(call, call->next);
}


static void
on_done(void *data)
{
    const task_t *task = data;
    ngx_http_scrubbe_call_t *call = task->waiter->call;

    task->waiter->job = NULL;
    call->request->read_event_handler = ngx_http_block_reading;
    call->password_right = task->verdict == SCRUBBE_PASSWORD_RIGHT;
    call->new_hash = scrubbe_text_of(task->new_hash);
    call->new_hash.data = ngx_pstrdup(call->request->pool, &call->new_hash);

    if (task->verdict == SCRUBBE_PASSWORD_ERROR || !call->new_hash.data) {
        call->next = answer_busy;
    }

    ngx_http_scrubbe_resume(call->request, confirm_caller, call);
}


static void
abandon(void *data)
{
    const waiter_t *waiter = data;

    if (waiter->job != NULL) {
        scrubbe_job_cancel(waiter->job);
    }
}


static ngx_str_t
copy_to(u_char *place, ngx_str_t text)
{
    if (text.len > 0) {
        ngx_memcpy(place, text.data, text.len);
    }

    return scrubbe_text(place, text.len);
}


/* The email as it was sent comes first, so that a 503 tells nothing of it. */
static ngx_str_t
account_of(const ngx_http_scrubbe_call_t *call)
{
    if (call->check->account.len > 0) {
        return call->check->account;
    }

    return call->user.email.len > 0 ? call->user.email : call->match.params[0];
}


static void
submit(ngx_http_scrubbe_call_t *call, scrubbe_job_pt run, ngx_str_t password,
       ngx_str_t hash)
{
    ngx_http_request_t *r = call->request;
    ngx_pool_cleanup_t *cleanup =
        ngx_pool_cleanup_add(r->pool, sizeof(waiter_t));
    scrubbe_job_t *job = NULL;
    task_t *task;

    if (cleanup != NULL) {
        job = scrubbe_job_create(sizeof(*task) + password.len + hash.len, run,
                                 on_done);
    }

    if (job == NULL) {
        answer_busy(call);
        return;
    }

    task = scrubbe_job_data(job);
    task->password = copy_to(task->texts, password);
    task->hash = copy_to(task->texts + password.len, hash);
    task->waiter = cleanup->data;
    *task->waiter = (waiter_t){ call, job };
    scrubbe_job_set_owner(job, account_of(call));

    if (!scrubbe_job_submit(call->conf->passwords, job)) {
        answer_busy(call);
        return;
    }

    /* A client that gives up frees its place in the queue. */
    cleanup->handler = abandon;
    r->read_event_handler = ngx_http_test_reading;
}


void
ngx_http_scrubbe_hash_password(ngx_http_scrubbe_call_t *call,
                               ngx_str_t password,
                               ngx_http_scrubbe_step_pt next)
{
    call->next = next;
    submit(call, hash_on_thread, password, scrubbe_literal(""));
}


void
ngx_http_scrubbe_verify_password(ngx_http_scrubbe_call_t *call,
                                 ngx_str_t password, ngx_str_t hash,
                                 ngx_http_scrubbe_step_pt next)
{
    call->next = next;
    submit(call, verify_on_thread, password, hash);
}
