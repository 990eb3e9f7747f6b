#include "text/base64url.h"

#include "tap.h"

#include <openssl/evp.h>


static void
test_agrees_with_openssl(void)
{
    size_t wrong = 0;

    for (int round = 0; round < 5000; round++) {
        u_char input[60], ours[80], theirs[81], output[60];
        ngx_str_t bytes = random_bytes(input, random_below(sizeof(input) + 1));
        ngx_str_t text = scrubbe_base64url_encode(bytes, ours);
        ngx_str_t padded = scrubbe_text(
            theirs, EVP_EncodeBlock(theirs, input, (int) bytes.len));
        ngx_str_t decoded = scrubbe_text(output, 0);

        wrong += text.len != scrubbe_base64url_len(bytes.len)
                 || !scrubbe_base64url_decode(text, &decoded, bytes.len)
                 || !scrubbe_text_equal(decoded, bytes)
                 || !scrubbe_base64_decode_any(padded, &decoded, bytes.len)
                 || !scrubbe_text_equal(decoded, bytes);
    }

    ok(wrong == 0, "decoding undoes our encoding and OpenSSL's");
}


int
main(void)
{
    static const char *const refused[] = {
        "Zg==", "Zh", "Zm9", "Z", "+/8", "Zm 8", "Zm8\n", "Zm9vYmFy",
    };

    u_char buffer[5];
    ngx_str_t out = scrubbe_text(buffer, 0);

    is_text(scrubbe_base64url_encode(S("\xfb\xff"), buffer), "-_8",
            "the URL-safe alphabet, with no padding");

    for (size_t i = 0; i < scrubbe_array_size(refused); i++) {
        ok(!scrubbe_base64url_decode(S(refused[i]), &out, sizeof(buffer)),
           "another spelling, or too long: %s", refused[i]);
    }

    test_agrees_with_openssl();

    return done_testing();
}
