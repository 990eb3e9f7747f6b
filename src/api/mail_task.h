/*
 * A mail task is what a route does about an email in the background, so that
 * neither its answer nor its timing depends on whose email that is. A task has
 * a pool of its own, outlives its request, and logs what it fails to do.
 */

#ifndef NGX_HTTP_SCRUBBE_MAIL_TASK_H
#define NGX_HTTP_SCRUBBE_MAIL_TASK_H

#include "api/audit.h"
#include "store/mailed_secrets.h"

#define NGX_HTTP_SCRUBBE_RECIPIENT_GROUPS 2

typedef struct ngx_http_scrubbe_task_s ngx_http_scrubbe_task_t;
typedef void (*ngx_http_scrubbe_task_step_pt)(ngx_http_scrubbe_task_t *task);

struct ngx_http_scrubbe_task_s {
    const ngx_http_scrubbe_main_conf_t *conf;
    ngx_http_scrubbe_audit_origin_t origin;
    const char *route;
    void *flow; /* the state of a flow in another file */

    scrubbe_store_t *store;
    ngx_http_scrubbe_task_step_pt next;
    ngx_http_scrubbe_task_step_pt if_no_user;
    scrubbe_store_status_t status;

    ngx_str_t recipient; /* as the request has named them */
    scrubbe_user_t user;
    scrubbe_secret_t secret;
    ngx_str_t secret_text;

    /* The recipient groups that the request was held to, and their limits. */
    scrubbe_counter_t counters[NGX_HTTP_SCRUBBE_RECIPIENT_GROUPS];
    ngx_uint_t counter_count;
};

/* For routes. */

/* As a route's missing_directive. */
const char *
ngx_http_scrubbe_missing_mail(const ngx_http_scrubbe_main_conf_t *conf);

/*
 * Each starts a task for call->check->account, or returns false where too many
 * are under way or memory ran out. A user_id that is not empty replaces that.
 */
bool ngx_http_scrubbe_mail_link_later(const ngx_http_scrubbe_call_t *call);
bool ngx_http_scrubbe_mail_code_later(const ngx_http_scrubbe_call_t *call,
                                      ngx_str_t user_id);

/* Answers 503 if the task has not started. */
void ngx_http_scrubbe_answer_task(ngx_http_scrubbe_call_t *call, bool started,
                                  ngx_uint_t status, const char *message);

/* For a task's flow in another file. */

/* NULL where too many are under way or memory ran out. */
ngx_http_scrubbe_task_t *
ngx_http_scrubbe_task_create(const ngx_http_scrubbe_call_t *call);

/* Copies text into the task's pool. False for lack of memory. */
bool ngx_http_scrubbe_task_keep(const ngx_http_scrubbe_task_t *task,
                                ngx_str_t *text);

/* The store, for one operation. Where it finds no user, the task is done. */
scrubbe_store_t *
ngx_http_scrubbe_task_on_result(ngx_http_scrubbe_task_t *task,
                                ngx_http_scrubbe_task_step_pt next);

/* Each of the rest ends the task, at once or after more steps. */

/* Mails task->user a new code, if they await one. */
void ngx_http_scrubbe_task_mail_code(ngx_http_scrubbe_task_t *task);

void ngx_http_scrubbe_task_send(ngx_http_scrubbe_task_t *task,
                                scrubbe_message_kind_t kind);
void ngx_http_scrubbe_task_give_up(ngx_http_scrubbe_task_t *task,
                                   const char *reason);
void ngx_http_scrubbe_task_finish(ngx_http_scrubbe_task_t *task);

#endif
