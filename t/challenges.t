# A 403 for a missing scope tells the client what to ask for (RFC 6750).
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $gateway = Scrubbe::Gateway->new(locations => <<'END');
    location /one   { scrubbe_require_scope incidents:read write=incidents:write; proxy_pass http://app; }
    location /two   { scrubbe_require_scope incidents:read reports:read; proxy_pass http://app; }
    location /asked { scrubbe_auth off; auth_request /two; proxy_pass http://app; }
    location /paged { scrubbe_require_scope reports:read; error_page 403 /page; }
    location /page  { scrubbe_auth off; return 200 page; }
    location /role  { scrubbe_require_role ADMIN; proxy_pass http://app; }
END

my $user   = $gateway->signed_in_user(roles => ['VIEWER']);
my @bearer = (bearer => $user->{accessToken});

sub challenge ($scope) { return qq{Bearer realm="api", error="insufficient_scope", scope="$scope"} }

my @cases = (
    ['incidents:write',             POST => '/one',                @bearer],
    ['incidents:write',             POST => '/one',                key => $gateway->create_key($user)->{key}],
    ['incidents:read reports:read', GET  => '/two',                @bearer],
    ['incidents:read reports:read', GET  => '/asked',              @bearer],
    ['scrubbe:admin',               GET  => '/api/v1/admin/users', @bearer],
    ['reports:*', POST => '/api/v1/apikey/createapikey', @bearer, json => { name => 'key', scopes => ['reports:*'] }],
);

for my $case (@cases) {
    my ($scope, @request) = @$case;
    my $response = is_refused $gateway, \@request, 403, "@request[0 .. 2]";

    is $response->header('WWW-Authenticate'), challenge($scope), "asks for $scope";
}

is $gateway->get('/paged', @bearer)->header('WWW-Authenticate'), challenge('reports:read'), 'on an error page too';
is $gateway->get('/role',  @bearer)->header('WWW-Authenticate'), undef, 'no scope would help where a role is missing';

done_testing;
