/* GET sessions and DELETE sessions/:id: where a user is signed in. */

#include "api/answer.h"
#include "api/audit.h"
#include "api/steps.h"

static void list_sessions(ngx_http_scrubbe_call_t *call);
static void answer_list(ngx_http_scrubbe_call_t *call);
static void end_session(ngx_http_scrubbe_call_t *call);
static void answer_ended(ngx_http_scrubbe_call_t *call);

const ngx_http_scrubbe_route_t ngx_http_scrubbe_session_list_routes[] = {
    { .methods = NGX_HTTP_GET,
      .path = "sessions",
      .audience = NGX_HTTP_SCRUBBE_FOR_USERS,
      .overrides_refusal = ngx_http_scrubbe_is_only_uncounted,
      .handler = list_sessions,
      .flow_size = sizeof(scrubbe_session_list_t) },
    { .methods = NGX_HTTP_DELETE,
      .path = "sessions/:id",
      .audience = NGX_HTTP_SCRUBBE_FOR_USERS,
      .may_end_session = true,
      .overrides_refusal = ngx_http_scrubbe_is_only_uncounted,
      .handler = end_session,
      .flow_size = sizeof(scrubbe_session_ref_t) },
    { .path = NULL },
};


static void
list_sessions(ngx_http_scrubbe_call_t *call)
{
    scrubbe_store_list_sessions(ngx_http_scrubbe_on_success(call, answer_list),
                                &ngx_http_scrubbe_session_of(call)->user,
                                call->flow);
}


static json_t *
session_json(const scrubbe_listed_session_t *session, ngx_str_t current_id)
{
    /* clang-format off */
    return json_pack("{so so so so so sb}",
                     "id", scrubbe_json_text(session->id),
                     "createdAt", scrubbe_json_time(session->created),
                     "lastUsedAt", scrubbe_json_time(session->used),
                     "address", scrubbe_json_text_or_null(session->address),
                     "userAgent", scrubbe_json_text_or_null(session->user_agent),
                     "current", scrubbe_text_equal(session->id, current_id));
    /* clang-format on */
}


static void
answer_list(ngx_http_scrubbe_call_t *call)
{
    const scrubbe_session_list_t *list = call->flow;
    ngx_str_t current_id =
        scrubbe_session_id_text(ngx_http_scrubbe_session_of(call));
    json_t *array = json_array();

    for (size_t i = 0; i < list->count; i++) {
        array = scrubbe_json_append(array,
                                    session_json(&list->items[i], current_id));
    }

    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Sessions", array);
}


static void
end_session(ngx_http_scrubbe_call_t *call)
{
    scrubbe_session_ref_t *session = call->flow;
    ngx_str_t id = call->match.params[0];

    if (id.len != sizeof(session->id)) {
        ngx_http_scrubbe_fail(call, SCRUBBE_NO_SUCH_SESSION);
        return;
    }

    session->user = ngx_http_scrubbe_session_of(call)->user;
    ngx_memcpy(session->id, id.data, id.len);
    scrubbe_store_end_session(ngx_http_scrubbe_on_result(call, answer_ended),
                              session);
}


static void
answer_ended(ngx_http_scrubbe_call_t *call)
{
    if (call->status != SCRUBBE_STORE_OK) {
        ngx_http_scrubbe_fail(call, SCRUBBE_NO_SUCH_SESSION);
        return;
    }

    ngx_http_scrubbe_audit_own(
        call, "login.ended",
        json_pack("{so}", "id", scrubbe_json_text(call->match.params[0])));
    ngx_http_scrubbe_succeed(call, NGX_HTTP_OK, "Session ended", json_null());
}
