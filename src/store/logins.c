#include "store/logins.h"
#include "store/names.h"
#include "store/script.h"

#define login_id(ref) scrubbe_text((ref)->id, SCRUBBE_LOGIN_ID_LEN)

static scrubbe_redis_script_t begin_script = SCRUBBE_SCRIPT(LOGIN_BEGIN);
static scrubbe_redis_script_t refresh_script = SCRUBBE_SCRIPT(LOGIN_REFRESH);
static scrubbe_redis_script_t delivered_script =
    SCRUBBE_SCRIPT(LOGIN_DELIVERED);
static scrubbe_redis_script_t end_script = SCRUBBE_SCRIPT(LOGIN_END);


static time_t
longest_token_life(const scrubbe_lifetimes_t *lifetimes)
{
    return ngx_max(lifetimes->access, lifetimes->refresh);
}


void
scrubbe_store_begin_login(scrubbe_store_t *store, const scrubbe_user_t *user,
                          ngx_str_t new_hash,
                          const scrubbe_lifetimes_t *lifetimes,
                          scrubbe_login_t *login)
{
    time_t now = ngx_time();
    scrubbe_script_t script;

    login->ref.user = user->handle;
    login->ref.generation = 1;
    login->issued = now;
    login->ends = now + lifetimes->login;
    login->expires = ngx_min(now + longest_token_life(lifetimes), login->ends);

    scrubbe_script_begin(&script, store, &begin_script, SCRUBBE_REDIS_DURABLE);
    script.failed = !scrubbe_random_id(login->ref.id, SCRUBBE_LOGIN_ID_LEN);

    scrubbe_script_key(&script, scrubbe_name_user(store, &user->handle));
    scrubbe_script_key(&script, scrubbe_name_logins(store, &user->handle));
    scrubbe_script_text(&script, user->revision);
    scrubbe_script_text(&script, new_hash);
    scrubbe_script_text(&script, login_id(&login->ref));
    scrubbe_script_number(&script, now);
    scrubbe_script_number(&script, login->expires);
    scrubbe_script_number(&script, login->ends);
    scrubbe_script_number(&script, SCRUBBE_LOGINS_MAX);
    scrubbe_script_run(&script, scrubbe_store_end_with_reply);
}


static void
on_refreshed(scrubbe_store_t *store, const redisReply *reply)
{
    scrubbe_login_t *login = store->operation;
    ngx_str_t rest = scrubbe_reply_text(reply, 1);

    if (scrubbe_reply_status(reply) == SCRUBBE_STORE_OK) {
        login->ref.generation = scrubbe_cut_number(&rest);
        login->issued = scrubbe_cut_number(&rest);
        login->expires = scrubbe_cut_number(&rest);
        login->ends = scrubbe_cut_number(&rest);
    }

    scrubbe_store_end_with_reply(store, reply);
}


static void
present_token(scrubbe_store_t *store, const scrubbe_lifetimes_t *lifetimes,
              const scrubbe_login_t *login, bool rotate)
{
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &refresh_script,
                         SCRUBBE_REDIS_DURABLE);
    scrubbe_script_key(&script, scrubbe_name_logins(store, &login->ref.user));
    scrubbe_script_text(&script, login_id(&login->ref));
    scrubbe_script_number(&script, login->ref.generation);
    scrubbe_script_number(&script, ngx_time());
    scrubbe_script_number(&script, longest_token_life(lifetimes));
    scrubbe_script_number(&script, lifetimes->grace * 1000);
    scrubbe_script_number(&script, SCRUBBE_LOGINS_MAX);
    scrubbe_script_number(&script, rotate);
    scrubbe_script_run(&script,
                       rotate ? on_refreshed : scrubbe_store_end_with_reply);
}


void
scrubbe_store_refresh_login(scrubbe_store_t *store,
                            const scrubbe_lifetimes_t *lifetimes,
                            scrubbe_login_t *login)
{
    store->operation = login;
    present_token(store, lifetimes, login, true);
}


void
scrubbe_store_detect_reuse(scrubbe_store_t *store,
                           const scrubbe_lifetimes_t *lifetimes,
                           const scrubbe_login_t *login)
{
    present_token(store, lifetimes, login, false);
}


void
scrubbe_store_login_delivered(scrubbe_store_t *store,
                              const scrubbe_login_ref_t *successor)
{
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &delivered_script, 0);
    scrubbe_script_key(&script, scrubbe_name_logins(store, &successor->user));
    scrubbe_script_text(&script, login_id(successor));
    scrubbe_script_number(&script, successor->generation);
    scrubbe_script_run_and_forget(&script);
}


void
scrubbe_store_end_login(scrubbe_store_t *store,
                        const scrubbe_login_ref_t *login)
{
    scrubbe_script_t script;

    scrubbe_script_begin(&script, store, &end_script, SCRUBBE_REDIS_DURABLE);
    scrubbe_script_key(&script, scrubbe_name_user(store, &login->user));
    scrubbe_script_key(&script, scrubbe_name_logins(store, &login->user));
    scrubbe_script_text(&script, login_id(login));
    scrubbe_script_run(&script, scrubbe_store_end_with_reply);
}
