# "return" answers before any access check, and must not give text away.

use v5.36;
use lib 't/lib';
use Scrubbe::Blocks;

our $bearer = 'Authorization: Bearer '
  . Scrubbe::Blocks::gateway()->signed_in_user->{accessToken};

run_tests();

__DATA__

=== TEST 1: text from a protected location is withheld, and the log names the cure
--- config
location /t { scrubbe_auth on; return 200 "secret"; }
--- request
GET /t
--- error_code: 500
--- response_headers
Content-Type: application/json
Cache-Control: no-store
--- response_body chomp
{"success": false, "message": "Internal server error"}
--- error_log
try_files /nonexistent @name

=== TEST 2: from a good token too, so that the mistake shows at once
--- config
location /t { scrubbe_auth on; return 201 "secret"; }
--- request
GET /t
--- more_headers eval
$::bearer
--- error_code: 500
--- response_body_like: Internal server error

=== TEST 3: inside "if"
--- config
location /t {
    scrubbe_auth on;
    if ($arg_debug) { return 200 "secret"; }
    proxy_pass http://app;
}
--- request
GET /t?debug=1
--- error_code: 500
--- response_body_like: Internal server error

=== TEST 4: in a protected server
--- config
scrubbe_auth on;
return 200 "secret";
--- request
GET /t
--- error_code: 500
--- response_body_like: Internal server error

=== TEST 5: after a rewrite from a public location
--- config
location /t      { rewrite ^ /secret last; }
location /secret { scrubbe_auth on; return 200 "secret"; }
--- request
GET /t
--- error_code: 500
--- response_body_like: Internal server error

=== TEST 6: as the error page of a location that only counts
--- config
location /t      { scrubbe_limit global; error_page 404 = @secret; }
location @secret { scrubbe_auth on; return 200 "secret"; }
--- request
GET /t
--- error_code: 500
--- response_body_like: Internal server error

=== TEST 7: as an error page with stricter rules
--- config
scrubbe_auth on;
location /t      { error_page 404 = @secret; }
location @secret { scrubbe_require_role ADMIN; return 200 "secret"; }
--- request
GET /t
--- more_headers eval
$::bearer
--- error_code: 500
--- response_body_like: Internal server error

=== TEST 8: the cure serves a good token
--- config
location /t    { scrubbe_auth on; try_files /nonexistent @name; }
location @name { return 200 "for $scrubbe_roles"; }
--- request
POST /t
text
--- more_headers eval
$::bearer
--- response_body chomp
for ENGINEER
--- no_error_log
[error]

=== TEST 9: the cure refuses a request with none
--- config
location /t    { scrubbe_auth on; try_files /nonexistent @name; }
location @name { return 200 "secret"; }
--- request
GET /t
--- error_code: 401
--- response_body_like: Authentication required

=== TEST 10: the cure, where the named location is protected too
--- config
scrubbe_auth on;
location /t    { scrubbe_require_role ENGINEER; try_files /nonexistent @name; }
location @name { return 200 "secret"; }
--- request
GET /t
--- more_headers eval
$::bearer
--- response_body chomp
secret

=== TEST 11: the cure, for an address that "satisfy any" lets in
--- config
scrubbe_auth on;
location /t {
    satisfy any;
    allow 127.0.0.1;
    scrubbe_require_role ADMIN;
    try_files /nonexistent @name;
}
location @name { return 200 "secret"; }
--- request
GET /t
--- response_body chomp
secret

=== TEST 12: the other cure
--- config
scrubbe_auth on;
location /t { scrubbe_auth off; return 200 "public"; }
--- request
GET /t
--- response_body chomp
public

=== TEST 13: the operator's page for a refusal is shown
--- config
scrubbe_auth on;
location /t       { error_page 401 = @sign_in; proxy_pass http://app; }
location @sign_in { return 200 "sign in"; }
--- request
GET /t
--- response_body chomp
sign in

=== TEST 14: a redirect is left alone
--- config
location /t { scrubbe_auth on; return 302 https://example.com/; }
--- request
GET /t
--- error_code: 302
--- response_headers
Location: https://example.com/

=== TEST 15: so is an empty 204
--- config
location /t { scrubbe_auth on; return 204; }
--- request
GET /t
--- error_code: 204
--- no_error_log
[error]

=== TEST 16: and a failure
--- config
location /t { scrubbe_auth on; return 410 "gone"; }
--- request
GET /t
--- error_code: 410
--- response_body chomp
gone
