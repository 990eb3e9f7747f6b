/* Whether a server is fit for use: asked at connection, and once a second. */

#include "redis/client.h"

#define has_field(reply, name, value)                                          \
    scrubbe_text_equal(scrubbe_redis_reply_field(reply, name),                 \
                       scrubbe_literal(value))


/* True when a risk appears, so that reconnections do not repeat a warning. */
static bool
is_new_risk(bool *warned, bool risky)
{
    bool is_new = risky && !*warned;

    *warned = risky;

    return is_new;
}


static void
on_eviction_policy(scrubbe_redis_link_t *link, const redisReply *reply)
{
    ngx_str_t policy = scrubbe_redis_reply_field(reply, "maxmemory-policy");
    bool evicts = policy.len > 0
                  && !scrubbe_text_equal(policy, scrubbe_literal("noeviction"));

    if (is_new_risk(&link->node->warned_of_eviction, evicts)) {
        ngx_log_error(NGX_LOG_WARN, link->redis->log, 0,
                      "scrubbe: %V may evict users, keys and logins; set "
                      "\"maxmemory-policy noeviction\"",
                      &link->node->name);
    }
}


static void
on_persistence(scrubbe_redis_link_t *link, const redisReply *reply)
{
    if (is_new_risk(&link->node->warned_of_persistence,
                    has_field(reply, "appendonly", "no")))
    {
        ngx_log_error(NGX_LOG_WARN, link->redis->log, 0,
                      "scrubbe: %V has no persistence but snapshots, if any, "
                      "so a crash can lose users and bring back revoked keys; "
                      "set \"appendonly yes\"",
                      &link->node->name);
    }
}


static bool
ask_setting(scrubbe_redis_link_t *link, const char *name,
            scrubbe_redis_control_pt handler)
{
    const ngx_str_t argv[] = { ngx_string("CONFIG"), ngx_string("GET"),
                               scrubbe_text_of(name) };

    return scrubbe_redis_link_ask(link, argv, scrubbe_array_size(argv),
                                  handler);
}


/* One worker asks for all. A server that will not tell is left in peace. */
static bool
review_settings(scrubbe_redis_link_t *link)
{
    if (ngx_worker != 0 || scrubbe_redis_node_is_sentinel(link->node)
        || link != &link->node->links[SCRUBBE_REDIS_LANE_MAIN])
    {
        return true;
    }

    return ask_setting(link, "maxmemory-policy", on_eviction_policy)
           && ask_setting(link, "appendonly", on_persistence);
}


static void
on_auth(scrubbe_redis_link_t *link, const redisReply *reply)
{
    /* A Sentinel may need no password; PING shows whether this one does. */
    if (reply->type != REDIS_REPLY_ERROR
        || scrubbe_redis_node_is_sentinel(link->node))
    {
        return;
    }

    if (scrubbe_redis_is_error(reply, "WRONGPASS")) {
        scrubbe_redis_link_fail(link, "it refused the user or password");
        return;
    }

    scrubbe_redis_link_refused(link, reply);
}


static bool
authenticate(scrubbe_redis_link_t *link)
{
    const scrubbe_redis_settings_t *settings = &link->redis->settings;
    ngx_str_t password = scrubbe_redis_node_is_sentinel(link->node)
                             ? settings->sentinel_password
                             : settings->password;
    ngx_str_t argv[3] = { ngx_string("AUTH") };
    ngx_uint_t argc = 1;

    if (settings->user.len == 0 && password.len == 0) {
        return true;
    }

    if (settings->user.len > 0) {
        argv[argc++] = settings->user;
    }

    argv[argc++] = password;

    return scrubbe_redis_link_ask(link, argv, argc, on_auth);
}


static void
on_select(scrubbe_redis_link_t *link, const redisReply *reply)
{
    if (reply->type == REDIS_REPLY_ERROR) {
        scrubbe_redis_link_refused(link, reply);
    }
}


static bool
select_database(scrubbe_redis_link_t *link)
{
    ngx_uint_t database = link->redis->settings.database;
    u_char digits[NGX_INT_T_LEN];
    const ngx_str_t argv[] = {
        ngx_string("SELECT"),
        scrubbe_text(digits, ngx_sprintf(digits, "%ui", database) - digits),
    };

    return database == 0 || scrubbe_redis_node_is_sentinel(link->node)
           || scrubbe_redis_link_ask(link, argv, scrubbe_array_size(argv),
                                     on_select);
}


static const char *
unfitness(const scrubbe_redis_node_t *node, const redisReply *hello)
{
    if (scrubbe_redis_node_is_sentinel(node)) {
        return has_field(hello, "role", "master")
                       || has_field(hello, "role", "replica")
                   ? "it is no Sentinel; give the Sentinels' addresses"
                   : NULL;
    }

    if (has_field(hello, "mode", "sentinel")) {
        return "it is a Sentinel; add \"sentinel=NAME\" to \"scrubbe_redis\"";
    }

    /* There, a replica redirects. */
    if (scrubbe_redis_is_cluster(node->redis)) {
        return NULL;
    }

    if (has_field(hello, "mode", "cluster")) {
        return "it is part of a Cluster; add \"cluster\" to \"scrubbe_redis\"";
    }

    return has_field(hello, "role", "replica") ? "it is a replica" : NULL;
}


/* Protected mode and maxclients answer whatever comes first, and hang up. */
static bool
is_turned_away(const redisReply *reply)
{
    return scrubbe_redis_is_error(reply, "DENIED")
           || scrubbe_text_starts_with(scrubbe_redis_reply_text(reply),
                                       scrubbe_literal("ERR max number"));
}


static void
on_hello(scrubbe_redis_link_t *link, const redisReply *reply)
{
    const char *reason = unfitness(link->node, reply);

    if (is_turned_away(reply)) {
        scrubbe_redis_link_refused(link, reply);

    } else if (reason != NULL) {
        scrubbe_redis_link_fail(link, "%s", reason);
    }
}


/* HELLO tells the role, and no ACL forbids it. Even an error shows life. */
void
scrubbe_redis_heartbeat(scrubbe_redis_link_t *link)
{
    const ngx_str_t argv[] = { ngx_string("HELLO"), ngx_string("2") };

    (void) scrubbe_redis_link_ask(link, argv, scrubbe_array_size(argv),
                                  on_hello);
}


/* Unlike HELLO, PING fails while the server loads its data or is busy. */
static void
on_ping(scrubbe_redis_link_t *link, const redisReply *reply)
{
    if (reply->type == REDIS_REPLY_ERROR
        && !scrubbe_redis_is_error(reply, "NOPERM")
        && !scrubbe_redis_is_error(reply, "MISCONF"))
    {
        scrubbe_redis_link_refused(link, reply);

    } else if (review_settings(link)) {
        scrubbe_redis_link_ready(link);
    }
}


void
scrubbe_redis_greet(scrubbe_redis_link_t *link)
{
    const ngx_str_t ping = ngx_string("PING");

    if (authenticate(link) && select_database(link)) {
        scrubbe_redis_heartbeat(link);
    }

    if (link->state == SCRUBBE_REDIS_GREETING) {
        (void) scrubbe_redis_link_ask(link, &ping, 1, on_ping);
    }
}
