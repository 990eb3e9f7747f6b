#include "api/passwords.h"
#include "api/answer.h"
#include "api/steps.h"

#include "auth/password.h"

/* In the request's pool: tells a job that nobody waits for it any more. */
typedef struct {
    ngx_http_scrubbe_call_t *call;
    bool *right; /* may be NULL */
    ngx_str_t *new_hash;
    scrubbe_job_t *job;
} waiter_t;

typedef struct {
    waiter_t *waiter; /* not for the thread */
    scrubbe_password_verdict_t verdict;
    char new_hash[SCRUBBE_PASSWORD_HASH_MAX];
    ngx_str_t password;
    ngx_str_t hash;
    u_char texts[];
} work_t;

static void submit(waiter_t waiter, scrubbe_job_pt run, ngx_str_t owner,
                   ngx_str_t password, ngx_str_t hash);
static void hash_on_thread(void *data);
static void verify_on_thread(void *data);
static void on_done(void *data);
static void recheck_caller(void *data);
static void abandon(void *data);


static void
answer_busy(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_fail(call, SCRUBBE_BUSY);
}


static ngx_str_t
copy_to(u_char *place, ngx_str_t text)
{
    if (text.len > 0) {
        ngx_memcpy(place, text.data, text.len);
    }

    return scrubbe_text(place, text.len);
}


void
ngx_http_scrubbe_hash_password(ngx_http_scrubbe_call_t *call, ngx_str_t owner,
                               ngx_str_t password, ngx_str_t *hash,
                               ngx_http_scrubbe_step_pt next)
{
    call->next = next;
    submit((waiter_t){ .call = call, .new_hash = hash }, hash_on_thread, owner,
           password, scrubbe_literal(""));
}


void
ngx_http_scrubbe_verify_password(ngx_http_scrubbe_call_t *call, ngx_str_t owner,
                                 ngx_str_t password, ngx_str_t hash,
                                 ngx_http_scrubbe_verification_t *result,
                                 ngx_http_scrubbe_step_pt next)
{
    call->next = next;
    submit((waiter_t){ .call = call,
                       .right = &result->right,
                       .new_hash = &result->new_hash },
           verify_on_thread, owner, password, hash);
}


static void
submit(waiter_t waiter, scrubbe_job_pt run, ngx_str_t owner, ngx_str_t password,
       ngx_str_t hash)
{
    ngx_http_scrubbe_call_t *call = waiter.call;
    ngx_http_request_t *r = call->request;
    ngx_pool_cleanup_t *cleanup =
        ngx_pool_cleanup_add(r->pool, sizeof(waiter_t));
    scrubbe_job_t *job = NULL;
    work_t *work;

    if (cleanup != NULL) {
        job = scrubbe_job_create(sizeof(*work) + password.len + hash.len, run,
                                 on_done);
    }

    if (job == NULL) {
        answer_busy(call);
        return;
    }

    work = scrubbe_job_data(job);
    work->password = copy_to(work->texts, password);
    work->hash = copy_to(work->texts + password.len, hash);
    work->waiter = cleanup->data;
    *work->waiter = waiter;
    work->waiter->job = job;
    scrubbe_job_set_owner(job, owner);

    if (!scrubbe_job_submit(call->conf->passwords, job)) {
        answer_busy(call);
        return;
    }

    /* A client that gives up frees its place in the queue. */
    cleanup->handler = abandon;
    r->read_event_handler = ngx_http_test_reading;
}


static void
hash_on_thread(void *data)
{
    work_t *work = data;

    work->verdict = scrubbe_password_hash(work->password, work->new_hash)
                        ? SCRUBBE_PASSWORD_RIGHT
                        : SCRUBBE_PASSWORD_ERROR;
}


static void
verify_on_thread(void *data)
{
    work_t *work = data;

    work->verdict = scrubbe_password_verify(work->password, work->hash);

    /* If this fails, the old hash serves until the next login. */
    if (work->verdict == SCRUBBE_PASSWORD_RIGHT
        && !scrubbe_password_rehash(work->password, work->hash, work->new_hash))
    {
        work->new_hash[0] = '\0';
    }
}


static void
on_done(void *data)
{
    const work_t *work = data;
    ngx_http_scrubbe_call_t *call = work->waiter->call;
    ngx_str_t *new_hash = work->waiter->new_hash;

    work->waiter->job = NULL;
    call->request->read_event_handler = ngx_http_block_reading;
    *new_hash = scrubbe_text_of(work->new_hash);
    new_hash->data = ngx_pstrdup(call->request->pool, new_hash);

    if (work->waiter->right != NULL) {
        *work->waiter->right = work->verdict == SCRUBBE_PASSWORD_RIGHT;

        ngx_log_debug2(NGX_LOG_DEBUG_HTTP, call->request->connection->log, 0,
                       "scrubbe api password right:%d, rehashed:%d",
                       *work->waiter->right, new_hash->len > 0);
    }

    if (work->verdict == SCRUBBE_PASSWORD_ERROR || new_hash->data == NULL) {
        call->next = answer_busy;
    }

    ngx_http_scrubbe_resume(call->request, recheck_caller, call);
}


/* The queue can be seconds long. */
static void
recheck_caller(void *data)
{
    ngx_http_scrubbe_call_t *call = data;

    ngx_http_scrubbe_recheck(call, call->next);
}


static void
abandon(void *data)
{
    const waiter_t *waiter = data;

    if (waiter->job != NULL) {
        scrubbe_job_cancel(waiter->job);
    }
}


void
ngx_http_scrubbe_count_guess(ngx_http_scrubbe_call_t *call, ngx_str_t by,
                             bool wrong, ngx_http_scrubbe_step_pt next)
{
    call->check->account = by;
    call->check->state->counted &=
        ~(ngx_http_scrubbe_group_set_t) NGX_HTTP_SCRUBBE_FAILED_LOGIN;
    call->check->groups = 0;
    ngx_http_scrubbe_add_groups(call, NGX_HTTP_SCRUBBE_FAILED_LOGIN,
                                wrong ? 0 : NGX_HTTP_SCRUBBE_FAILED_LOGIN);
    ngx_http_scrubbe_run_check(call, next);
}
