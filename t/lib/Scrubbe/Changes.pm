package Scrubbe::Changes;

# Every kind of change that takes something from a credential. Each kind is a function
# from a gateway and a new user who is signed in, to a subject:
#
#   credential    options of a request that gets 200 before the change
#   change        a function from a gateway to the change's response
#   acknowledges  the statuses with which that is answered, the first time or again
#   then          the credential's status afterwards, or a function from a response
#                 to whether it shows the change
#
# The gateway needs $HTTP, and a location that requires the role ENGINEER and a scope.

use v5.36;

use Scrubbe::Accounts qw(key_path);

my $LIMIT = 10_000_000;

our $HTTP = <<~"END";
    scrubbe_limit_group global  limit=$LIMIT window=1h cost=\$arg_cost;
    scrubbe_limit_group api_key limit=$LIMIT window=1h;
    scrubbe_token_lifetime grace=0;
    END

sub _token ($user) { return (credential => [bearer => $user->{accessToken}]) }

sub _by_admin (@request) { return (change => sub ($gateway) { $gateway->admin(@request) }) }

sub _of_user ($then, $method, $route, @body) {
    return sub ($gateway, $user) {
        return { _token($user), _by_admin($method => "users/$user->{id}$route", @body), then => $then };
    };
}

sub _of_key ($then, $method, $route, @body) {
    return sub ($gateway, $user) {
        my $key = $gateway->create_key($user);

        return {
            credential => [key => $key->{key}],
            _by_admin($method => key_path($user, $key) . $route, @body), then => $then,
        };
    };
}

sub _repeatable ($status, $kind) {
    return sub (@scene) { return { %{ $kind->(@scene) }, acknowledges => [200, $status] } };
}

sub _logout ($gateway, $user) {
    return { _token($user), then => 401, change => sub ($at) { $at->auth(logout => { %$user{refreshToken} }) } };
}

sub _reuse ($gateway, $user) {
    my $newest = $user;

    $newest = $gateway->auth('refresh-token' => { %$newest{refreshToken} })->data for 1, 2;

    return {
        _token($newest), then => 401, acknowledges => [401],
        change => sub ($at) { $at->auth('refresh-token' => { %$user{refreshToken} }) },
    };
}

sub _own_password ($gateway, $user) {
    my $body = { currentPassword => $user->{password}, newPassword => $user->{password} };

    return {
        _token($gateway->login($user)), then => 401,
        change => sub ($at) { $at->auth('change-password' => $body, bearer => $user->{accessToken}) },
    };
}

sub _own_revocation ($gateway, $user) {
    my $key = $gateway->create_key($user);

    return {
        credential => [key => $key->{key}], then => 401,
        change     => sub ($at) { $at->post("/api/v1/apikey/$key->{id}/revoke", bearer => $user->{accessToken}) },
    };
}

# One costly request uses half of the quota, so that the count shows the reset.
sub _reset ($gateway, $user) {
    $gateway->get('/?cost=' . $LIMIT / 2, bearer => $user->{accessToken});

    return {
        _token($user), _by_admin(DELETE => "limits/global/$user->{id}"),
        then => sub ($response) { ($response->header('RateLimit-Remaining') // 0) > $LIMIT / 2 },
    };
}

our %KINDS = (
    'logout'              => _repeatable(401, \&_logout),
    'refresh-token reuse' => \&_reuse,
    'logout everywhere'   => _of_user(401, POST => '/logout'),
    'own password'        => \&_own_password,
    'password'            => _of_user(401, PATCH => '', json => { password => 'another password' }),
    'roles'               => _of_user(403, PATCH => '', json => { roles    => ['VIEWER'] }),
    'disable'             => _of_user(401, PATCH => '', json => { isActive => \0 }),
    "user's override"     => _of_user(429, PATCH => '', json => { limits   => { global => 1 } }),
    'delete user'         => _repeatable(404, _of_user(401, DELETE => '')),
    'own revocation'      => \&_own_revocation,
    'revoke'              => _of_key(401, POST  => '/revoke'),
    'rotate'              => _of_key(401, POST  => '/rotate', json => { graceSeconds => 0 }),
    'suspend'             => _of_key(401, PATCH => '', json => { isActive   => \0 }),
    'allowedIps'          => _of_key(403, PATCH => '', json => { allowedIps => ['192.0.2.0/24'] }),
    "key's override"      => _of_key(429, PATCH => '', json => { limits     => { api_key => 1 } }),
    'delete key'          => _repeatable(404, _of_key(401, DELETE => '')),
    'reset'               => \&_reset,
);

1;
