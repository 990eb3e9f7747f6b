#include "gate/history.h"
#include "gate/counters.h"

#include "store/history.h"


/* It shows the use of the service, so calls to the module's API stay out. */
void
ngx_http_scrubbe_add_to_history(ngx_http_request_t *r,
                                const ngx_http_scrubbe_state_t *state)
{
    const ngx_http_scrubbe_caller_t *caller = state->caller;
    ngx_http_scrubbe_outcome_t outcome = ngx_http_scrubbe_final_outcome(state);

    if (state->conf->history_days != 0 && caller != NULL
        && caller->issuer.len == 0
        && (outcome == SCRUBBE_LIMITED || !ngx_http_scrubbe_refuses(outcome))
        && !ngx_http_scrubbe_has_routes(ngx_http_scrubbe_loc_conf(r)))
    {
        scrubbe_history_tally(state->conf->redis, state->conf->history_days,
                              ngx_http_scrubbe_caller_subject(caller),
                              outcome == SCRUBBE_LIMITED);
    }
}
