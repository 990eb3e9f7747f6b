#include "text/standing.h"

#include "text/scan.h"
#include "text/times.h"

/* As seconds it is the year 5138, and as milliseconds 1973. */
#define LEAST_MILLISECONDS 1e11
#define MOST_MILLISECONDS  1e14

/* Databases write 1970 or the year 1, in any zone, for a time that is not set.
 */
#define UNSET_TIME_MAX ((int64_t) 24 * 60 * 60 * 1000)

#define is_among(word, list) scrubbe_text_has_word(scrubbe_literal(list), word)

#define BLOCKED_WORDS                                                          \
    "blocked banned locked lockedout suspended disabled deactivated inactive " \
    "archived frozen deprovisioned"
#define ENDED_WORDS "deleted softdeleted discarded removed revoked terminated"
#define ACTIVE_WORDS                                                           \
    "active enabled activated nonlocked notlocked unlocked nonexpired"
#define VERIFIED_WORDS "verified confirmed"
#define UNVERIFIED_WORDS                                                       \
    "unverified unconfirmed notverified notconfirmed pendingverification "     \
    "pendingconfirmation"

/* A column of such a name may also hold something else, such as an address. */
#define BLOCK_NOUNS                                                            \
    "block ban lock lockout suspension deactivation deletion spam closed"

#define SINCE_ENDINGS "at atutc on date dateutc time datetime timestamp since"
#define UNTIL_ENDINGS                                                          \
    "until till end ends endsat enddate enddateutc expires expiresat expiry"

typedef enum {
    AS_FLAG,
    AS_SINCE,
    AS_UNTIL
} form_t;

/* A column's name, taken apart: "is", "email", "verified", "at". */
typedef struct {
    ngx_str_t stem;
    form_t form;
    bool is_about_email;
} name_t;


ngx_str_t
scrubbe_spelling(ngx_str_t name, u_char out[SCRUBBE_SPELLING_MAX])
{
    size_t len = 0;

    for (size_t i = 0; i < name.len && len < SCRUBBE_SPELLING_MAX; i++) {
        u_char c = name.data[i];

        if (c != '_' && c != '-' && c != ' ') {
            out[len++] = ngx_tolower(c);
        }
    }

    return scrubbe_text(out, len);
}


static ngx_str_t
word_of(const json_t *value, u_char out[SCRUBBE_SPELLING_MAX])
{
    return scrubbe_spelling(scrubbe_text_trim(scrubbe_json_string(value)), out);
}


scrubbe_said_t
scrubbe_loose_flag(const json_t *value)
{
    ngx_str_t text = scrubbe_text_trim(scrubbe_json_string(value));
    double number = json_is_number(value) ? json_number_value(value) : -1;
    u_char letters[SCRUBBE_SPELLING_MAX];
    ngx_str_t word = scrubbe_spelling(text, letters);

    /* "-1" is not "1". */
    if (word.len != text.len) {
        return SCRUBBE_UNSAID;
    }

    if (json_is_true(value) || number == 1
        || is_among(word, "true t 1 yes y on")) {
        return SCRUBBE_YES;
    }

    return json_is_false(value) || number == 0
                   || is_among(word, "false f 0 no n off")
               ? SCRUBBE_NO
               : SCRUBBE_UNSAID;
}


bool
scrubbe_loose_time(const json_t *value, int64_t *ms)
{
    ngx_str_t text = scrubbe_text_trim(scrubbe_json_string(value));
    double number = json_is_number(value) ? json_number_value(value) : -1;
    u_char in_utc[2 * SCRUBBE_TIME_LEN];

    if (number >= 0 && number < MOST_MILLISECONDS) {
        *ms = (int64_t) (number < LEAST_MILLISECONDS ? number * 1000 : number);
        return true;
    }

    if (text.len == 0 || text.len >= sizeof(in_utc)) {
        return false;
    }

    memcpy(in_utc, text.data, text.len);
    in_utc[text.len] = 'Z';

    return scrubbe_time_parse(text, ms) == NULL
           || scrubbe_time_parse(scrubbe_text(in_utc, text.len + 1), ms)
                  == NULL;
}


static bool
cut_start(ngx_str_t *text, const char *starts)
{
    ngx_str_t list = scrubbe_text_of(starts), start;

    while (scrubbe_text_next_word(&list, &start)) {
        if (text->len > start.len && scrubbe_text_starts_with(*text, start)) {
            *text = scrubbe_text_skip(*text, start.len);
            return true;
        }
    }

    return false;
}


static bool
is_stem(ngx_str_t word)
{
    return is_among(word, BLOCKED_WORDS " " ENDED_WORDS " " BLOCK_NOUNS
                                        " " VERIFIED_WORDS);
}


/* Takes off an ending that leaves a known stem. */
static bool
cut_ending(ngx_str_t *text, const char *endings)
{
    ngx_str_t list = scrubbe_text_of(endings), ending;

    while (scrubbe_text_next_word(&list, &ending)) {
        if (scrubbe_text_ends_with(*text, ending)
            && is_stem(scrubbe_text(text->data, text->len - ending.len)))
        {
            text->len -= ending.len;
            return true;
        }
    }

    return false;
}


static name_t
take_apart(ngx_str_t spelling)
{
    name_t name = { .stem = spelling };
    ngx_str_t *stem = &name.stem;
    ngx_str_t email = scrubbe_literal("email");

    (void) cut_start(stem, "is has");
    (void) cut_start(stem, "user account");
    name.is_about_email = cut_start(stem, "emailaddress email mail");
    (void) cut_start(stem, "is");

    if (scrubbe_text_ends_with(*stem, email)) {
        stem->len -= email.len;
        name.is_about_email = true;
    }

    if (cut_start(stem, "date") || cut_ending(stem, SINCE_ENDINGS)) {
        name.form = AS_SINCE;

    } else if (cut_ending(stem, UNTIL_ENDINGS)) {
        name.form = AS_UNTIL;
    }

    return name;
}


/* MongoDB wraps a time in $date, and Go's sql.NullTime in Time. */
static const json_t *
unwrap(const json_t *value)
{
    static const char *const wrappers[] = { "$date", "$numberLong",
                                            "$numberInt", "Time" };

    for (size_t i = 0; i < scrubbe_array_size(wrappers); i++) {
        const json_t *inner = json_object_get(value, wrappers[i]);

        value = inner != NULL ? inner : value;
    }

    return value;
}


static bool
is_empty(const json_t *value)
{
    u_char letters[SCRUBBE_SPELLING_MAX];
    ngx_str_t word = word_of(value, letters);

    return json_is_null(value)
           || (json_is_object(value) && json_object_size(value) == 0)
           || (json_is_string(value)
               && (word.len == 0 || is_among(word, "null \\n none nil")));
}


/* Whether a flag or a time is set, and, for the end of a ban, is after then. */
static scrubbe_said_t
is_set(const json_t *value, form_t form, int64_t now)
{
    ngx_str_t text = scrubbe_text_trim(scrubbe_json_string(value));
    int64_t since = form == AS_UNTIL ? now : UNSET_TIME_MAX;
    scrubbe_said_t flag = scrubbe_loose_flag(value);
    ngx_str_t rest = text;
    int64_t ms;

    if (flag != SCRUBBE_UNSAID) {
        return flag;
    }

    if (scrubbe_text_starts_with(text, scrubbe_literal("0000-00-00"))
        || scrubbe_text_equal(text, scrubbe_literal("-infinity")))
    {
        return SCRUBBE_NO;
    }

    if (scrubbe_scan_number(&rest, 9, 14, &ms) && rest.len == 0) {
        ms *= (double) ms < LEAST_MILLISECONDS ? 1000 : 1;
        return ms > since ? SCRUBBE_YES : SCRUBBE_NO;
    }

    /* Some tables mark a row with its id, and a ban without end with -1. */
    if (json_is_number(value)
        && (form != AS_UNTIL || !scrubbe_loose_time(value, &ms)))
    {
        return SCRUBBE_YES;
    }

    if (scrubbe_loose_time(value, &ms)) {
        return ms > since ? SCRUBBE_YES : SCRUBBE_NO;
    }

    return scrubbe_text_equal(text, scrubbe_literal("infinity"))
               ? SCRUBBE_YES
               : SCRUBBE_UNSAID;
}


static void
note_verified(scrubbe_standing_t *standing, const name_t *name, bool verified)
{
    scrubbe_said_t *said =
        name->is_about_email ? &standing->email_verified : &standing->verified;

    if (*said != SCRUBBE_NO) {
        *said = verified ? SCRUBBE_YES : SCRUBBE_NO;
    }
}


static scrubbe_column_result_t
add_status(scrubbe_standing_t *standing, const name_t *name,
           const json_t *value)
{
    u_char letters[SCRUBBE_SPELLING_MAX];
    ngx_str_t word = word_of(value, letters);

    if (is_among(word, VERIFIED_WORDS " " UNVERIFIED_WORDS)) {
        note_verified(standing, name, is_among(word, VERIFIED_WORDS));
        return SCRUBBE_COLUMN_READ;
    }

    if (name->is_about_email) {
        return SCRUBBE_COLUMN_UNKNOWN_STATUS;
    }

    if (is_among(word, BLOCKED_WORDS " " ENDED_WORDS " expired closed")) {
        standing->blocked = true;
        standing->ended |= is_among(word, ENDED_WORDS);
        return SCRUBBE_COLUMN_READ;
    }

    return is_among(word, ACTIVE_WORDS) ? SCRUBBE_COLUMN_READ
                                        : SCRUBBE_COLUMN_UNKNOWN_STATUS;
}


static bool
is_flag_or_time(const name_t *name)
{
    if (is_among(name->stem, VERIFIED_WORDS " " UNVERIFIED_WORDS)) {
        return name->form != AS_UNTIL;
    }

    /* "email_blocked" is about mail that bounces. */
    return !name->is_about_email
           && (is_stem(name->stem)
               || (name->form == AS_FLAG
                   && is_among(name->stem, ACTIVE_WORDS " expired")));
}


static void
add_flag(scrubbe_standing_t *standing, const name_t *name, bool set)
{
    if (is_among(name->stem, VERIFIED_WORDS " " UNVERIFIED_WORDS)) {
        note_verified(standing, name,
                      set == is_among(name->stem, VERIFIED_WORDS));

    } else if (set != is_among(name->stem, ACTIVE_WORDS)) {
        standing->blocked = true;
        standing->ended |= is_among(name->stem, ENDED_WORDS);
    }
}


scrubbe_column_result_t
scrubbe_standing_add(scrubbe_standing_t *standing, ngx_str_t spelling,
                     const json_t *value, int64_t now)
{
    name_t name = take_apart(spelling);
    bool is_status = is_among(name.stem, "status state verificationstatus");
    scrubbe_said_t set;

    /* A list is of others, such as the users whom this one has blocked. */
    if ((!is_status && !is_flag_or_time(&name)) || json_is_array(value)) {
        return SCRUBBE_COLUMN_IGNORED;
    }

    value = unwrap(value);

    if (is_empty(value)) {
        return SCRUBBE_COLUMN_READ;
    }

    if (is_status) {
        return add_status(standing, &name, value);
    }

    set = is_set(value, name.form, now);

    if (name.form == AS_FLAG && is_among(name.stem, BLOCK_NOUNS)
        && scrubbe_loose_flag(value) == SCRUBBE_UNSAID)
    {
        return SCRUBBE_COLUMN_IGNORED;
    }

    /* A "verified at" that is no time of ours is still one that is set. */
    if (set == SCRUBBE_UNSAID && name.form == AS_SINCE && json_is_string(value)
        && scrubbe_is_digit(scrubbe_json_string(value).data[0]))
    {
        set = SCRUBBE_YES;
    }

    if (set != SCRUBBE_UNSAID) {
        add_flag(standing, &name, set == SCRUBBE_YES);
        return SCRUBBE_COLUMN_READ;
    }

    return add_status(standing, &name, value) == SCRUBBE_COLUMN_READ
               ? SCRUBBE_COLUMN_READ
               : SCRUBBE_COLUMN_UNCLEAR;
}


bool
scrubbe_standing_is_verified(const scrubbe_standing_t *standing)
{
    return standing->email_verified != SCRUBBE_UNSAID
               ? standing->email_verified == SCRUBBE_YES
               : standing->verified != SCRUBBE_NO;
}
