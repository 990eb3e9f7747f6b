#include "api/import_report.h"
#include "api/answer.h"
#include "api/audit.h"

#include "gate/json.h"

#define LISTED_MAX 1000

#define FAILED  NGX_HTTP_SCRUBBE_ROW_FAILED
#define CREATED NGX_HTTP_SCRUBBE_ROW_CREATED
#define SKIPPED NGX_HTTP_SCRUBBE_ROW_SKIPPED

typedef ngx_http_scrubbe_report_t report_t;


bool
ngx_http_scrubbe_report_init(report_t *report, ngx_pool_t *pool,
                             bool only_checks)
{
    *report = (report_t){
        .only_checks = only_checks,
        .failures = ngx_http_scrubbe_json_keep(pool, json_array()),
        .ignored = ngx_http_scrubbe_json_keep(pool, json_object()),
        .existing_owners = ngx_http_scrubbe_json_keep(pool, json_array()),
    };

    return report->failures != NULL && report->ignored != NULL
           && report->existing_owners != NULL;
}


static bool
has_unknown_role(const ngx_http_scrubbe_main_conf_t *conf, ngx_str_t roles)
{
    ngx_str_t role;

    while (scrubbe_text_next_word(&roles, &role)) {
        if (ngx_http_scrubbe_find_role(conf, role) == NULL) {
            return true;
        }
    }

    return false;
}


static void
report_keys(report_t *report, const ngx_http_scrubbe_call_t *call,
            const ngx_http_scrubbe_entry_t *entry)
{
    const ngx_http_scrubbe_existing_key_t *keys = entry->row.existing_keys.elts;
    const scrubbe_user_t *owner = ngx_http_scrubbe_entry_user(entry);
    bool is_done = entry->result == CREATED || entry->result == SKIPPED;
    json_int_t added = 0;

    for (ngx_uint_t i = 0; i < entry->row.existing_keys.nelts; i++) {
        if (keys[i].is_added) {
            ngx_http_scrubbe_audit_key_of(call, "key.imported", owner,
                                          &keys[i].key);
        }

        added += keys[i].is_added || (is_done && keys[i].is_new);
        report->keys_skipped += is_done && !keys[i].is_new;
    }

    report->keys_added += (size_t) added;

    if (added > 0 && entry->exists
        && json_array_size(report->existing_owners) < LISTED_MAX)
    {
        (void) json_array_append_new(
            report->existing_owners,
            json_pack("{so so sI}", "id", scrubbe_json_text(owner->id), "email",
                      scrubbe_json_text_or_null(owner->email), "keys", added));
    }
}


void
ngx_http_scrubbe_report_entry(report_t *report,
                              const ngx_http_scrubbe_call_t *call,
                              const ngx_http_scrubbe_entry_t *entry)
{
    const scrubbe_user_t *user = &entry->row.account.user;

    report->totals[entry->result]++;

    if (entry->is_created) {
        ngx_http_scrubbe_audit_user(call, "user.imported", user);
    }

    report_keys(report, call, entry);

    if (entry->result == CREATED) {
        report->blocked += !user->active;
        report->unverified += !user->verified;
        report->without_password +=
            user->type == SCRUBBE_PERSON && user->password_hash.len == 0;
        report->with_unknown_role += has_unknown_role(call->conf, user->roles);

    } else if (entry->result == FAILED
               && json_array_size(report->failures) < LISTED_MAX)
    {
        (void) json_array_append_new(
            report->failures,
            json_pack("{sI so}", "line", (json_int_t) entry->line, "message",
                      scrubbe_json_text(entry->fields.message)));
    }
}


/* The message has room for all of its parts. */
static void
write_message(const report_t *report, u_char *p)
{
    const size_t *totals = report->totals;
    const struct {
        size_t count;
        const char *words;
    } remarks[] = {
        { report->without_password, "of those created have no password" },
        { report->blocked, "are blocked" },
        { report->unverified, "are unverified" },
        { report->with_unknown_role,
          "have a role that no scrubbe_role declares" },
        { report->keys_added, "existing API keys added" },
    };

    p = ngx_sprintf(p, "%s: %uz created, %uz skipped, %uz failed",
                    report->only_checks
                        ? "Nothing was changed. An import would give"
                        : "Import finished",
                    totals[CREATED], totals[SKIPPED], totals[FAILED]);

    if (totals[FAILED] > LISTED_MAX) {
        p = ngx_sprintf(p, " (the first %d are listed)", LISTED_MAX);
    }

    for (size_t i = 0; i < scrubbe_array_size(remarks); i++) {
        if (remarks[i].count > 0) {
            p = ngx_sprintf(p, "; %uz %s", remarks[i].count, remarks[i].words);
        }
    }

    if (totals[CREATED] + totals[SKIPPED] + totals[FAILED] == 0) {
        p = ngx_sprintf(p, "; the file has no rows");
    }

    *p = '\0';
}


static json_t *
member_names(json_t *object)
{
    json_t *names = json_array();

    for (void *at = json_object_iter(object); at != NULL;
         at = json_object_iter_next(object, at))
    {
        names =
            scrubbe_json_append(names, json_string(json_object_iter_key(at)));
    }

    return names;
}


/* NULL for a file that has no existing key. */
static json_t *
keys_json(const report_t *report)
{
    if (report->keys_added + report->keys_skipped == 0) {
        return NULL;
    }

    return json_pack("{sI sI sO}", "added", (json_int_t) report->keys_added,
                     "skipped", (json_int_t) report->keys_skipped,
                     "existingOwners", report->existing_owners);
}


void
ngx_http_scrubbe_answer_report(const report_t *report,
                               ngx_http_scrubbe_call_t *call)
{
    const size_t *totals = report->totals;
    size_t omitted = totals[FAILED] - json_array_size(report->failures);
    u_char message[1024];

    write_message(report, message);

    /* clang-format off */
    ngx_http_scrubbe_succeed(
        call, NGX_HTTP_OK, (const char *) message,
        json_pack("{sI sI sO so* so so*}",
                  "created", (json_int_t) totals[CREATED],
                  "skipped", (json_int_t) totals[SKIPPED],
                  "failed", report->failures,
                  "failedOmitted",
                      omitted ? json_integer((json_int_t) omitted) : NULL,
                  "ignoredFields", member_names(report->ignored),
                  "keys", keys_json(report)));
    /* clang-format on */
}
