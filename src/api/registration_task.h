/* The mail task that stores a registration after its answer. */

#ifndef NGX_HTTP_SCRUBBE_REGISTRATION_TASK_H
#define NGX_HTTP_SCRUBBE_REGISTRATION_TASK_H

#include "api/mail_task.h"

/*
 * Copies the applicant's email, password hash and registration fields. False
 * where too many tasks are under way or memory ran out.
 */
bool ngx_http_scrubbe_register_later(const ngx_http_scrubbe_call_t *call,
                                     const scrubbe_user_t *applicant,
                                     ngx_str_t password);

#endif
