# scrubbe_cors: preflights, and the headers on every other response.

use v5.36;
use lib 't/lib';
use Scrubbe::Blocks;

our $bearer = 'Authorization: Bearer '
  . Scrubbe::Blocks::gateway()->signed_in_user->{accessToken};

sub preflight ($origin) {
    return "Origin: $origin\nAccess-Control-Request-Method: DELETE\n"
      . 'Access-Control-Request-Headers: authorization, x-api-key';
}

run_tests();

__DATA__

=== TEST 1: a preflight is answered, uncounted
--- config
location /t { scrubbe_auth on; scrubbe_cors https://app.example.com; proxy_pass http://app; }
--- request
OPTIONS /t
--- more_headers eval
::preflight('https://app.example.com')
--- error_code: 204
--- response_headers
Access-Control-Allow-Origin: https://app.example.com
Access-Control-Allow-Credentials: true
Access-Control-Allow-Methods: DELETE
Access-Control-Allow-Headers: authorization, x-api-key
Vary: Origin
!RateLimit-Limit

=== TEST 2: at the API too, and for any subdomain of a wildcard
--- config
location /t/ { scrubbe_api auth; scrubbe_cors https://*.example.com; }
--- request
OPTIONS /t/login
--- more_headers eval
::preflight('https://a.b.example.com')
--- error_code: 204
--- response_headers
Access-Control-Allow-Origin: https://a.b.example.com
!RateLimit-Limit

=== TEST 3: an origin that only looks alike is refused, whatever "satisfy" allows
--- config
location /t {
    scrubbe_auth on;
    scrubbe_cors https://*.example.com;
    satisfy any;
    allow all;
    proxy_pass http://app;
}
--- request
OPTIONS /t
--- more_headers eval
::preflight('https://app.example.com.example.net')
--- error_code: 403
--- response_headers
!Access-Control-Allow-Origin
--- response_body_like: origin is not allowed

=== TEST 4: "*" does not extend to cookies
--- config
location /t { scrubbe_auth on; scrubbe_cors *; proxy_pass http://app; }
--- request
OPTIONS /t
--- more_headers eval
::preflight('https://example.net')
--- error_code: 204
--- response_headers
Access-Control-Allow-Origin: *
!Access-Control-Allow-Credentials

=== TEST 5: a success is marked, and the limit headers are exposed
--- config
location /t { scrubbe_auth on; scrubbe_cors https://app.example.com; proxy_pass http://app; }
--- request
GET /t
--- more_headers eval
"$::bearer\nOrigin: https://app.example.com"
--- response_headers
Access-Control-Allow-Origin: https://app.example.com
Access-Control-Expose-Headers: RateLimit-Limit, RateLimit-Remaining, RateLimit-Reset, RateLimit-Policy, Retry-After, WWW-Authenticate

=== TEST 6: so is a refusal
--- config
location /t { scrubbe_auth on; scrubbe_cors https://app.example.com; proxy_pass http://app; }
--- request
GET /t
--- more_headers
Origin: https://app.example.com
--- error_code: 401
--- response_headers
Access-Control-Allow-Origin: https://app.example.com

=== TEST 7: and the operator's page for it, from a location with no scrubbe_cors
--- config
location /t {
    scrubbe_auth on;
    scrubbe_cors https://app.example.com;
    error_page 401 /page;
    proxy_pass http://app;
}
location /page { return 200 "sign in"; }
--- request
GET /t
--- more_headers
Origin: https://app.example.com
--- error_code: 401
--- response_headers
Access-Control-Allow-Origin: https://app.example.com

=== TEST 8: another origin's response is not marked
--- config
location /t { scrubbe_auth on; scrubbe_cors https://app.example.com; proxy_pass http://app; }
--- request
GET /t
--- more_headers eval
"$::bearer\nOrigin: http://app.example.com"
--- response_headers
!Access-Control-Allow-Origin
Vary: Origin

=== TEST 9: "pass" hands a preflight to the upstream
--- config
location /t { scrubbe_auth on; scrubbe_cors pass; proxy_pass http://app; }
--- request
OPTIONS /t
--- more_headers eval
::preflight('https://app.example.com')
--- response_headers
!Access-Control-Allow-Origin
--- response_body chomp
upstream

=== TEST 10: but not a plain OPTIONS
--- config
location /t { scrubbe_auth on; scrubbe_cors pass; proxy_pass http://app; }
--- request
OPTIONS /t
--- more_headers
Origin: https://app.example.com
--- error_code: 401

=== TEST 11: nor one with a body
--- config
location /t { scrubbe_auth on; scrubbe_cors pass; proxy_pass http://app; }
--- request
OPTIONS /t
text
--- more_headers eval
::preflight('https://app.example.com')
--- error_code: 401

=== TEST 12: nor another method with a preflight's headers
--- config
location /t { scrubbe_auth on; scrubbe_cors pass; proxy_pass http://app; }
--- request
GET /t
--- more_headers eval
::preflight('https://app.example.com')
--- error_code: 401

=== TEST 13: nor a preflight that error_page has made a GET
--- config
scrubbe_auth on;
scrubbe_cors pass;
location /t   { error_page 405 = /app; }
location /app { proxy_pass http://app; }
--- request
OPTIONS /t
--- more_headers eval
::preflight('https://app.example.com')
--- error_code: 401

=== TEST 14: by default a preflight needs a credential like any request
--- config
location /t { scrubbe_auth on; proxy_pass http://app; }
--- request
OPTIONS /t
--- more_headers eval
::preflight('https://app.example.com')
--- error_code: 401
--- response_headers
!Access-Control-Allow-Origin
