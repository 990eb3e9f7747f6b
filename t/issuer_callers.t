# What a caller with another issuer's token may do, and what the upstream learns.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';

use Crypt::JWT      qw(decode_jwt);
use Scrubbe::Issuer qw(jwk_of jwks_of new_key token_of);
use Scrubbe::Test;

my $ISSUER = 'https://idp.example.com/';
my $key    = new_key();

my %issuers = (
    files => { 'keys.json' => jwks_of(jwk_of($key)) },
    http  => <<~"END",
        scrubbe_jwt_issuer $ISSUER jwks=keys.json audience=api
                           roles_claim=realm_access.roles;
        scrubbe_jwt_issuer second jwks=keys.json audience=api leeway=10m
                           roles_claim=https://example.com/roles;
        scrubbe_jwt_issuer third jwks=keys.json audience=api;
        scrubbe_limit_group two limit=2 window=1h;
        END
);

my $gateway = Scrubbe::Gateway->new(%issuers, locations => <<'END');
    location /write   { scrubbe_require_scope incidents:write; proxy_pass http://app; }
    location /admins  { scrubbe_require_role ADMIN; proxy_pass http://app; }
    location /keys    { scrubbe_auth api_key; proxy_pass http://app; }
    location /two     { scrubbe_limit two; proxy_pass http://app; }
    location /free    { scrubbe_limit off; proxy_pass http://app; }
    location /cookie  { scrubbe_token_source $cookie_token; proxy_pass http://app; }
    location /onward  { try_files /none /api/v1/admin/users; }
    location /guarded { scrubbe_auth off; auth_request /admins; proxy_pass http://app; }
    location /variables {
        add_header X-Seen "$scrubbe_issuer $scrubbe_claim_sub $scrubbe_claim_tenant";
        proxy_pass http://app;
    }
END

my $local = $gateway->signed_in_user(roles => ['ADMIN']);

sub token (%claim) { return token_of($ISSUER, ES256 => $key, %claim) }

sub admin_token () {
    return token(sub => $local->{id}, scope => 'scrubbe:admin *',
        realm_access => { roles => ['ADMIN'] });
}

sub status ($path, $token) { return $gateway->get($path, bearer => $token)->status }

sub identity ($token, @request) {
    $gateway->upstream->take;
    $gateway->get('/', bearer => $token, @request);

    my $request = $gateway->upstream->last_request or return;
    return { map { $_ => scalar $request->header("X-Scrubbe-$_") }
          qw(Issuer User-Id Email Roles Scopes Auth-Method) };
}

subtest 'the upstream can tell who it is' => sub {
    is_deeply identity(token(sub => $local->{id}, email => 'engineer@example.com',
        scope => 'openid api/read', realm_access => { roles => ['VIEWER', 'Not ADMIN'] })),
      {
        'Issuer'      => $ISSUER,
        'User-Id'     => "$ISSUER#$local->{id}",
        'Email'       => 'engineer@example.com',
        'Roles'       => 'VIEWER',
        'Scopes'      => 'incidents:read openid api/read',
        'Auth-Method' => 'bearer',
      },
      'not the local user of that id';

    is identity($local->{accessToken}, headers => ['X-Scrubbe-Issuer' => $ISSUER])
      ->{Issuer}, undef, 'a local user has no issuer, and cannot claim one';
    is identity(token(email => "a\@example.com\r\nX-Scrubbe-Roles: ADMIN"))->{Roles},
      undef, 'a claim cannot add a header';
    is $gateway->get('/variables', bearer => token(tenant => 'north'))->header('X-Seen'),
      "$ISSUER subject north", 'variables';
};

subtest 'headers and claims' => sub {
    is status('/', token(header => { typ => $_ })), 200, "typ $_"
      for qw(JWT at+jwt application/at+JWT);
    is status('/', token(aud => ['web', 'api'])), 200, 'one of several audiences';
    is status('/', token(iss => 'second', exp => time - 60, nbf => time + 60)), 200,
      'within the leeway';

    my %refused = (
        'another type'     => [header => { typ => 'logout+jwt' }],
        'crit'             => [header => { crit => ['x'], x => 1 }],
        'another issuer'   => [iss => 'https://idp.example.com'],
        'another audience' => [aud => 'web'],
        'expired'          => [exp => time - 60],
        'not yet valid'    => [nbf => time + 60],
        'past the leeway'  => [iss => 'second', exp => time - 660],
        map { ("no $_" => [$_ => undef]) } qw(iss aud exp sub),
    );

    is_refused $gateway, [GET => '/', bearer => token(@{ $refused{$_} })], 401, $_
      for sort keys %refused;

    like $gateway->get('/', bearer => token(exp => 1))->json->{message}, qr/expired/,
      'an expired token is told so';
};

subtest 'a cached token still expires' => sub {
    my $token = wait_until 'a token with a second left passes', sub {
        my $brief = token(exp => time + 1);
        return status('/free', $brief) == 200 && $brief;
    };

    ok wait_until('it expires', sub { status('/free', $token) == 401 }), 'it is refused';
};

subtest 'scopes and roles' => sub {
    is status('/write', token(@$_)), 200, "a scope by $_->[0]"
      for [scope => 'a incidents:write'], [scp => ['a', 'incidents:write']],
      [realm_access => { roles => ['ENGINEER'] }];
    is status('/admins', token(iss => 'second', 'https://example.com/roles' => ['ADMIN'])),
      200, 'a role by a claim that is named like a URL';

    is_refused $gateway, [GET => '/write', bearer => token(scope => 'incidents:read')],
      403, 'another scope';
    is_refused $gateway,
      [GET => '/admins', bearer => token(iss => 'third', roles => ['ADMIN'])], 403,
      'no roles without roles_claim';
    is_refused $gateway, [GET => '/keys', bearer => admin_token()], 401,
      'a location for keys';

    is status('/guarded', admin_token()), 200, 'auth_request lets an admin in';
    is status('/guarded', token()),       403, 'and no one else';
    is $gateway->get('/cookie', headers => [Cookie => 'token=' . token()])->status, 200,
      'a token in a cookie';
};

subtest "the gateway's own APIs refuse it" => sub {
    my %login = decode_jwt(token => $local->{accessToken}, key => $gateway->jwt_key)->%*;

    for my $token (admin_token(), token(%login)) {
        is_refused $gateway, [@$_, bearer => $token], 401, "@$_[0, 1]"
          for [GET => '/api/v1/auth/me'], [POST => '/api/v1/auth/logout'],
          [POST => '/api/v1/auth/change-password', json => {}],
          [GET  => '/api/v1/apikey/apikeys'],
          [POST => '/api/v1/apikey/createapikey', json => { name => 'k', scopes => ['a'] }],
          [POST => '/api/v1/admin/users', json => {}], [POST => '/onward', json => {}];
    }

    is status('/api/v1/auth/me', $local->{accessToken}), 200,
      'the local user is still signed in';
};

subtest 'it is counted by issuer and subject' => sub {
    my @subject = (sub => $local->{id});

    is_deeply [map { status('/two', token(@subject, jti => $_)) } 1 .. 3],
      [200, 200, 429], 'all its tokens share a counter';
    is status('/two', token()),                           200, 'another subject';
    is status('/two', token(@subject, iss => 'second')),  200, 'another issuer';
    is status('/two', $local->{accessToken}),             200, 'the local user';

    is status('/two', token_of('third', ES256 => new_key())), 401, 'a forgery' for 1 .. 2;
    is status('/two', token(iss => 'third')), 200, 'costs its victim nothing';
};

subtest 'with no signing key, and no Redis' => sub {
    my $redis = Scrubbe::Redis->new;
    my $alone = Scrubbe::Gateway->new(%issuers, bare => 1,
        http   => $issuers{http} . 'scrubbe_redis ' . $redis->address . ' timeout=10s;',
        server => <<~'END');
        scrubbe_auth on;
        location /       { proxy_pass http://app; }
        location /signed { scrubbe_redis_failure allow_signed; proxy_pass http://app; }
        END

    is $alone->get('/', bearer => token())->status, 200, 'issuers alone will do';
    is_refused $alone, [GET => '/', bearer => $local->{accessToken}], 401, 'a local token';

    $redis->stop;
    is_refused $alone, [GET => '/', bearer => token()], 503, 'it cannot be counted';
    is $alone->get('/signed', bearer => token())->status, 200, 'allow_signed lets it in';
};

done_testing;
