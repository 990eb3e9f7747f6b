#include "gate/refusal.h"
#include "gate/credentials.h"
#include "gate/grpc.h"
#include "gate/limit_headers.h"
#include "gate/limits.h"
#include "gate/navigation.h"
#include "gate/verdict.h"

#include "text/join.h"


/* All that the rules require, so that a client's next token lacks none. */
static ngx_str_t
scopes_to_ask_for(const ngx_http_scrubbe_check_t *check)
{
    ngx_str_t required =
        ngx_http_scrubbe_required_scopes(check->request, check->rules);

    return scrubbe_text_has_word(required, check->needed) ? required
                                                          : check->needed;
}


static bool
has_too_many_guesses(const ngx_http_scrubbe_check_t *check)
{
    return check->caller != NULL && check->caller->outcome == SCRUBBE_LIMITED;
}


static ngx_http_scrubbe_refusal_form_t
choose_form(const ngx_http_scrubbe_check_t *check)
{
    if (ngx_http_scrubbe_is_grpc(check->request)) {
        return NGX_HTTP_SCRUBBE_AS_GRPC;
    }

    if (!ngx_http_scrubbe_is_navigation(check)) {
        return NGX_HTTP_SCRUBBE_AS_JSON;
    }

    /* A navigation's guess is the upstream's password, which a cookie cures. */
    if (ngx_http_scrubbe_outcomes[check->refusal].status
            != NGX_HTTP_UNAUTHORIZED
        && !has_too_many_guesses(check))
    {
        return NGX_HTTP_SCRUBBE_AS_PAGE;
    }

    return ngx_http_scrubbe_can_sign_in(check) ? NGX_HTTP_SCRUBBE_AS_REDIRECT
                                               : NGX_HTTP_SCRUBBE_AS_JSON;
}


ngx_int_t
ngx_http_scrubbe_refuse(ngx_http_scrubbe_check_t *check,
                        ngx_http_scrubbe_outcome_t outcome)
{
    ngx_http_request_t *r = check->request;

    ngx_log_debug2(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                   "scrubbe refusal: %ui %s",
                   ngx_http_scrubbe_outcomes[outcome].status,
                   ngx_http_scrubbe_outcome_word(outcome));

    if (outcome == SCRUBBE_LIMITED && has_too_many_guesses(check)
        && !ngx_http_scrubbe_report_guesses(check))
    {
        outcome = SCRUBBE_INTERNAL_ERROR;
    }

    check->refusal = outcome;
    check->form = choose_form(check);

    /* It stays a 401 for the access phase, but is not one for error_page. */
    if (check->form == NGX_HTTP_SCRUBBE_AS_REDIRECT) {
        r->error_page = 1;
    }

    if (r == r->main) {
        check->state->outcome = outcome;
        check->state->refusal = outcome;

        /* A browser would open its password dialog. */
        check->state->refusal_asks_for_basic =
            ngx_http_scrubbe_takes_basic(check)
            && !ngx_http_scrubbe_is_browser(check);

        if (outcome == SCRUBBE_SCOPE_MISSING) {
            check->state->refusal_scopes = scopes_to_ask_for(check);
        }
    }

    return (ngx_int_t) ngx_http_scrubbe_outcomes[outcome].status;
}


bool
ngx_http_scrubbe_refusal_message(const ngx_http_scrubbe_check_t *check,
                                 ngx_str_t *message)
{
    ngx_http_scrubbe_outcome_t outcome =
        check->refusal == SCRUBBE_LIMITED
                && ngx_http_scrubbe_wait_is_in_vain(check->state)
            ? SCRUBBE_COST_EXCEEDS_LIMIT
            : check->refusal;
    ngx_str_t parts[] = { ngx_http_scrubbe_outcomes[outcome].message,
                          check->needed };

    *message = parts[0];

    if (message->len > 0 && message->data[message->len - 1] != ' ') {
        return true;
    }

    return scrubbe_join(check->request->pool, parts, 2, "", message);
}
