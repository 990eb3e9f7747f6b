# What the upstream and the configuration learn about a caller.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $gateway = Scrubbe::Gateway->new(locations => <<'END');
    location /public   { scrubbe_auth off;      proxy_pass http://app; }
    location /optional { scrubbe_auth optional; proxy_pass http://app; }

    location /variables {
        proxy_pass http://app;
        add_header X-Facts "$scrubbe_status|$scrubbe_user_id|$scrubbe_email|$scrubbe_roles|$scrubbe_scopes|$scrubbe_auth_method|$scrubbe_key_id|$scrubbe_key_environment|$scrubbe_claim_sub" always;
    }
END

my $user = $gateway->signed_in_user(roles => ['ENGINEER', 'UNDECLARED']);
my $key  = $gateway->create_key($user, environment => 'STAGING');

my @bearer = (bearer => $user->{accessToken});
my @forged = (headers => [
    'X-Scrubbe-User-Id' => 'forged', 'x-scrubbe-user-id' => 'forged',
    'X-SCRUBBE-ROLES'   => 'ADMIN',  'X-Scrubbe-Key-Id'  => 'forged',
    'X-Scrubbe-Other'   => 'forged',
]);

my %as_user = (
    'user-id'     => $user->{id},
    'email'       => $user->{email},
    'roles'       => 'ENGINEER UNDECLARED',
    'scopes'      => 'incidents:read incidents:write',
    'auth-method' => 'bearer',
);

my %as_key = (
    %as_user{qw(user-id email)},
    'scopes'      => 'incidents:read',
    'auth-method' => 'api_key',
    'key-id'      => $key->{id},
);

sub received (@request) {
    $gateway->get(@request);
    return $gateway->upstream->last_request;
}

sub identity (@request) {
    my $request = received(@request);

    return { map { s/\Ax-scrubbe-//r => $request->header($_) }
          grep { /\Ax-scrubbe-/ } $request->header_names };
}

sub facts (@options) { return $gateway->get('/variables', @options)->header('X-Facts') }

subtest 'headers' => sub {
    is_deeply identity('/', @bearer),            \%as_user, 'of a token';
    is_deeply identity('/', key => $key->{key}), \%as_key,  'of a key: no roles';
    is_deeply identity('/', @bearer, key => $key->{key}), \%as_user,
      'of both: the token decides';
    is_deeply identity('/optional', @bearer), \%as_user, 'where optional';
};

subtest 'forged headers never arrive' => sub {
    is_deeply identity('/', @forged, @bearer),            \%as_user, 'with a token';
    is_deeply identity('/', @forged, key => $key->{key}), \%as_key,  'with a key';
    is_deeply identity($_, @forged), {}, "on $_" for '/public', '/optional';
    is_deeply identity('/public', @bearer), {}, 'a public location checks no one';
};

subtest 'the credential' => sub {
    is received('/', @bearer)->header('Authorization'), "Bearer $user->{accessToken}",
      'a token is passed on';
    is received('/', key => $key->{key})->header('X-API-Key'), undef,
      'an accepted key is not';
    is received('/public', key => 'theirs')->header('X-API-Key'), 'theirs',
      'a public location keeps its own';
};

subtest 'the request is otherwise whole' => sub {
    my $body = random_text(100_000);
    $gateway->request(PUT => '/a%20b?c=d', @bearer, body => $body);

    my $request = $gateway->upstream->last_request;
    is $request->method . ' ' . $request->uri, 'PUT /a%20b?c=d', 'method and URI';
    ok $request->body eq $body, 'body';
};

subtest 'variables' => sub {
    is facts(@bearer),
      join('|', 'ok', @as_user{qw(user-id email roles scopes auth-method)}, '', '',
        $user->{id}), 'of a token';

    is facts(key => $key->{key}),
      join('|', 'ok', @as_key{qw(user-id email)}, '',
        @as_key{qw(scopes auth-method key-id)}, 'STAGING', ''), 'of a key';

    my $unverified = $user->{accessToken} =~ s/[^.]+\z/'A' x 43/er;
    like facts(bearer => $unverified), qr/\A(?!ok)\w+[|]+(?:bearer)?[|]+\z/,
      'of a wrongly signed token: nothing that it claims';
};

subtest 'scopes follow the configuration at once' => sub {
    $gateway->reload(http => 'scrubbe_role ENGINEER incidents:write reports:*;');

    is identity('/', @bearer)->{scopes}, 'incidents:write reports:*',
      'a token has what its roles grant now';
    is identity('/', key => $key->{key})->{scopes}, undef,
      'a key loses what its owner has lost';
};

subtest '$scrubbe_status names a revoked key' => sub {
    $gateway->post("/api/v1/apikey/$key->{id}/revoke", @bearer);
    like facts(key => $key->{key}), qr/\Akey_revoked[|]/, 'key_revoked';
};

done_testing;
