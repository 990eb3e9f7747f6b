#include "store/sessions.h"
#include "store/names.h"
#include "store/script.h"

static scrubbe_script_source_t begin_script =
    SCRUBBE_REVOKING_SCRIPT(SESSION_BEGIN);
static scrubbe_script_source_t refresh_script =
    SCRUBBE_REVOKING_SCRIPT(SESSION_REFRESH);
static scrubbe_script_source_t delivered_script =
    SCRUBBE_SCRIPT(SESSION_DELIVERED);
static scrubbe_script_source_t used_script = SCRUBBE_SCRIPT(SESSION_USED);
static scrubbe_script_source_t list_script = SCRUBBE_SCRIPT(SESSION_LIST);
static scrubbe_script_source_t end_script =
    SCRUBBE_REVOKING_SCRIPT(SESSION_END);
static scrubbe_script_source_t ended_script =
    SCRUBBE_REVOKING_SCRIPT(SESSION_ENDED);

static void present_token(scrubbe_store_t *store,
                          const scrubbe_lifetimes_t *lifetimes,
                          const scrubbe_session_t *session, bool rotate);
static void on_refreshed(scrubbe_store_t *store, const redisReply *reply);
static void on_listed(scrubbe_store_t *store, const redisReply *reply);


static time_t
longest_token_life(const scrubbe_lifetimes_t *lifetimes)
{
    return ngx_max(lifetimes->access, lifetimes->refresh);
}


void
scrubbe_store_begin_session(scrubbe_store_t *store, const scrubbe_user_t *user,
                            ngx_str_t new_hash,
                            const scrubbe_lifetimes_t *lifetimes,
                            scrubbe_session_t *session)
{
    time_t now = ngx_time();
    scrubbe_script_t script;

    session->ref.user = user->handle;
    session->ref.generation = 1;
    session->issued = now;
    session->ends = now + lifetimes->session;
    session->expires =
        ngx_min(now + longest_token_life(lifetimes), session->ends);

    scrubbe_script_begin(&script, store, &begin_script, SCRUBBE_REDIS_DURABLE);
    script.failed = !scrubbe_random_id(session->ref.id, SCRUBBE_SESSION_ID_LEN);

    scrubbe_script_key(&script, scrubbe_name_user(store, &user->handle));
    scrubbe_script_key(&script, scrubbe_name_sessions(store, &user->handle));
    scrubbe_script_text(&script, user->revision);
    scrubbe_script_text(&script, new_hash);
    scrubbe_script_text(&script, scrubbe_session_id_text(&session->ref));
    scrubbe_script_number(&script, now);
    scrubbe_script_number(&script, session->expires);
    scrubbe_script_number(&script, session->ends);
    scrubbe_script_number(&script, SCRUBBE_SESSIONS_MAX);
    scrubbe_script_text(&script, session->address);
    scrubbe_script_text(&script, session->user_agent);
    scrubbe_script_run(&script, scrubbe_store_end_with_reply);
}


void
scrubbe_store_refresh_session(scrubbe_store_t *store,
                              const scrubbe_lifetimes_t *lifetimes,
                              scrubbe_session_t *session)
{
    store->operation = session;
    present_token(store, lifetimes, session, true);
}


void
scrubbe_store_detect_reuse(scrubbe_store_t *store,
                           const scrubbe_lifetimes_t *lifetimes,
                           const scrubbe_session_t *session)
{
    present_token(store, lifetimes, session, false);
}


static void
present_token(scrubbe_store_t *store, const scrubbe_lifetimes_t *lifetimes,
              const scrubbe_session_t *session, bool rotate)
{
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &refresh_script,
                         SCRUBBE_REDIS_DURABLE);
    scrubbe_script_key(&script, scrubbe_name_user(store, &session->ref.user));
    scrubbe_script_key(&script,
                       scrubbe_name_sessions(store, &session->ref.user));
    scrubbe_script_text(&script, scrubbe_session_id_text(&session->ref));
    scrubbe_script_number(&script, session->ref.generation);
    scrubbe_script_number(&script, ngx_time());
    scrubbe_script_number(&script, longest_token_life(lifetimes));
    scrubbe_script_number(&script, lifetimes->grace * 1000);
    scrubbe_script_number(&script, SCRUBBE_SESSIONS_MAX);
    scrubbe_script_number(&script, rotate);
    scrubbe_script_run(&script,
                       rotate ? on_refreshed : scrubbe_store_end_with_reply);
}


static void
on_refreshed(scrubbe_store_t *store, const redisReply *reply)
{
    scrubbe_session_t *session = store->operation;
    ngx_str_t rest = scrubbe_reply_text(reply, 1);

    if (scrubbe_reply_status(reply) == SCRUBBE_STORE_OK) {
        session->ref.generation = scrubbe_cut_number(&rest);
        session->issued = scrubbe_cut_number(&rest);
        session->expires = scrubbe_cut_number(&rest);
        session->ends = scrubbe_cut_number(&rest);
    }

    scrubbe_store_end_with_reply(store, reply);
}


void
scrubbe_store_session_delivered(scrubbe_store_t *store,
                                const scrubbe_session_ref_t *successor)
{
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &delivered_script, 0);
    scrubbe_script_key(&script, scrubbe_name_sessions(store, &successor->user));
    scrubbe_script_text(&script, scrubbe_session_id_text(successor));
    scrubbe_script_number(&script, successor->generation);
    scrubbe_script_run_and_forget(&script);
}


void
scrubbe_store_session_used(scrubbe_store_t *store,
                           const scrubbe_session_ref_t *session)
{
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &used_script, 0);
    scrubbe_script_key(&script, scrubbe_name_sessions(store, &session->user));
    scrubbe_script_text(&script, scrubbe_session_id_text(session));
    scrubbe_script_run_and_forget(&script);
}


void
scrubbe_store_list_sessions(scrubbe_store_t *store,
                            const scrubbe_handle_t *user,
                            scrubbe_session_list_t *list)
{
    scrubbe_script_t script;

    store->operation = list;
    scrubbe_script_begin(&script, store, &list_script, 0);
    scrubbe_script_key(&script, scrubbe_name_sessions(store, user));
    scrubbe_script_number(&script, ngx_time());
    scrubbe_script_run(&script, on_listed);
}


static void
on_listed(scrubbe_store_t *store, const redisReply *reply)
{
    scrubbe_session_list_t *list = store->operation;
    ngx_str_t lines = scrubbe_reply_text(reply, 1);

    list->count = 0;
    list->items =
        ngx_palloc(store->pool, SCRUBBE_SESSIONS_MAX * sizeof(*list->items));

    if (list->items == NULL || !scrubbe_store_keep(store, &lines)) {
        scrubbe_store_end(store, SCRUBBE_STORE_UNAVAILABLE);
        return;
    }

    while (lines.len > 0 && list->count < SCRUBBE_SESSIONS_MAX) {
        scrubbe_listed_session_t *session = &list->items[list->count++];
        ngx_str_t rest = scrubbe_text_cut(&lines, '\n');

        session->id = scrubbe_text_cut(&rest, '\t');
        session->created = scrubbe_cut_number(&rest);
        session->used = scrubbe_cut_number(&rest);
        session->address = scrubbe_text_cut(&rest, '\t');
        session->user_agent = rest;
    }

    scrubbe_store_end_with_reply(store, reply);
}


void
scrubbe_store_end_session(scrubbe_store_t *store,
                          const scrubbe_session_ref_t *session)
{
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &end_script, SCRUBBE_REDIS_DURABLE);
    scrubbe_script_key(&script, scrubbe_name_user(store, &session->user));
    scrubbe_script_key(&script, scrubbe_name_sessions(store, &session->user));
    scrubbe_script_text(&script, scrubbe_session_id_text(session));
    scrubbe_script_run(&script, scrubbe_store_end_with_reply);
}


void
scrubbe_store_session_ended(scrubbe_store_t *store,
                            const scrubbe_session_ref_t *session)
{
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &ended_script, 0);
    scrubbe_script_key(&script, scrubbe_name_user(store, &session->user));
    scrubbe_script_run(&script, scrubbe_store_end_with_reply);
}
