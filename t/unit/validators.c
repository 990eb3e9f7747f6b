#include "auth/validators.h"

#include "tap.h"

#include <unistr.h>

/* The email index is keyed by the second column. */
static const char *const emails[][2] = {
    { " Engineer@Example.COM\r\n", "engineer@example.com" },
    { "o'n.call+tag@mail-1.example.com", "o'n.call+tag@mail-1.example.com" },
    { "ÉŁŽ×@BÜCHER.example", "éłž×@bücher.example" },
    { "éłž@bücher.example", "éłž@bücher.example" },
    { "ЁЯΩ@example.com", "ёяω@example.com" },
    { "ȘĐỨҐΆƏ@example.com", "șđứґάə@example.com" },
    { "ΝΙΚΟΣ.ΣΑΣ@example.com", "νικος.σας@example.com" },
    { "νικοσ.ςας@example.com", "νικος.σας@example.com" },
    { "İpek@example.com", "ipek@example.com" },
    { "I\xcc\x87pek@example.com", "ipek@example.com" },
    { "i\xcc\x87pek@example.com", "ipek@example.com" },
    { "ışık@example.com", "ışık@example.com" },
    { "JOSE\xcc\x81@example.com", "josé@example.com" },
    { "STRAẞE@example.com", "straße@example.com" },
    { "用户@example.com", "用户@example.com" },
};

static const char *const not_emails[] = {
    "",
    "engineer",
    "@example.com",
    "engineer@",
    "engineer@example",
    "a@b@example.com",
    "a b@example.com",
    ".a@example.com",
    "a.@example.com",
    "a..b@example.com",
    "a@example..com",
    "a@example.com.",
    "a@[192.0.2.1]",
    "\"a\"@example.com",
    "<a@example.com>",
    "a,b@example.com",
    "a@example.com\r\nBcc: b",
    "a\xc2\x85@example.com",
    "a\xe2\x80\x8b@example.com",
    "a@example.com\xc2\xa0",
    "a\xe3\x85\xa4@example.com",     /* a Hangul filler */
    "a\xf1\x90\x80\x80@example.com", /* unassigned */
    "a\xcd\xbe@example.com",         /* ";" once it is composed */
};


static const char *
email_problem(ngx_str_t email)
{
    u_char out[SCRUBBE_EMAIL_MAX];

    return scrubbe_email_normalize(&email, out);
}


static void
test_emails(void)
{
    for (size_t i = 0; i < scrubbe_array_size(emails); i++) {
        u_char out[SCRUBBE_EMAIL_MAX];
        ngx_str_t email = S(emails[i][0]);

        is_problem(scrubbe_email_normalize(&email, out), NULL, emails[i][0]);
        is_text(email, emails[i][1], emails[i][1]);
    }

    for (size_t i = 0; i < scrubbe_array_size(not_emails); i++) {
        is_problem(email_problem(S(not_emails[i])), "must", not_emails[i]);
    }

    is_problem(email_problem(repeated("", "a", 64, "@example.com")), NULL,
               "the longest local part");
    is_problem(email_problem(repeated("a.", "a", 63, "@example.com")),
               "address", "a longer one");
    is_problem(email_problem(repeated("a@", "b.", 125, "cc")), NULL,
               "the longest address");
    is_problem(email_problem(repeated("a@", "b.", 125, "ccc")), "254",
               "a longer one");
    is_problem(email_problem(repeated("a@", "Ⱥ.", 80, "cc")), "254",
               "one that is longer in lower case");
}


/* Else an export would not import as the same users. */
static void
test_stored_emails_stay(void)
{
    size_t taken = 0, changed = 0;

    for (ucs4_t c = 0x80; c < 0x20000; c++) {
        u_char text[32] = "a", once[SCRUBBE_EMAIL_MAX],
               twice[SCRUBBE_EMAIL_MAX];
        int len = u8_uctomb(text + 1, c, 4);
        ngx_str_t email, again;

        if (len < 0) {
            continue;
        }

        memcpy(text + 1 + len, "@example.com", sizeof("@example.com"));
        email = S((char *) text);

        if (scrubbe_email_normalize(&email, once) == NULL) {
            again = email;
            taken++;
            changed += scrubbe_email_normalize(&again, twice) != NULL
                       || !scrubbe_text_equal(email, again);
        }
    }

    ok(taken > 0 && changed == 0, "%zu stored forms are their own", taken);
}


int
main(void)
{
    test_emails();
    test_stored_emails_stay();

    is_problem(scrubbe_user_id_problem(S("auth0|{é} 7")), NULL, "an odd id");
    is_problem(scrubbe_user_id_problem(S("")), "1 to 255", "an empty id");
    is_problem(scrubbe_user_id_problem(repeated("", "7", 256, "")), "1 to 255",
               "a long id");
    is_problem(scrubbe_user_id_problem(S("7 ")), "space", "a header drops it");
    is_problem(scrubbe_user_id_problem(S("7\n8")), "control", "two lines");

    is_problem(scrubbe_name_problem(S("")), NULL, "an empty name");
    is_problem(scrubbe_name_problem(repeated("", "é", 200, "")), NULL,
               "names count characters");
    is_problem(scrubbe_name_problem(repeated("", "e", 201, "")), "200",
               "a long name");
    is_problem(scrubbe_name_problem(S("a\tb")), "control", "a tab in a name");

    is_problem(scrubbe_new_password_problem(repeated("", "é", 7, "")),
               "8 to 256", "passwords count characters");
    is_problem(scrubbe_new_password_problem(repeated("", " ", 8, "")), NULL,
               "the shortest password");
    is_problem(scrubbe_new_password_problem(repeated("", "é", 256, "")), NULL,
               "the longest");
    is_problem(scrubbe_new_password_problem(repeated("", "e", 257, "")),
               "8 to 256", "a longer one");

    return done_testing();
}
