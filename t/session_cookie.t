# scrubbe_session: the cookie, from the login that sets it to the logout.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Authority;
use Scrubbe::Metrics qw(metric_reaches);

my $AUTH     = '/api/v1/auth';
my $tls_port = free_port();
my ($certificate, $private_key) = Scrubbe::Authority->new->issue('IP:127.0.0.1');

# For the siblings too: they count the same user, whose requests are over the default.
my $LIMIT = 'scrubbe_limit_group global limit=10000;';

my $upstream = Scrubbe::Upstream->new(
    respond => sub ($request) {
        return (
            headers => from_json($request->header('X-Answer-With') // '[]'),
            body    => $request->header('X-Scrubbe-Email') // 'nobody');
    });

my $gateway = Scrubbe::Gateway->new(
    upstream => $upstream,
    http     => "$LIMIT proxy_cache_path %DIR%/cache keys_zone=cache:1m;",
    locations => <<"END" . <<'END');
        listen 127.0.0.1:$tls_port ssl;
        ssl_certificate $certificate;
        ssl_certificate_key $private_key;
END
        scrubbe_session on;
        scrubbe_key_source bearer basic;

        location /off/     { scrubbe_session off; proxy_pass http://app; }
        location /off/api/ { scrubbe_session off; scrubbe_api auth; }
        location /public   { scrubbe_auth off; scrubbe_session off; proxy_pass http://app; }
        location /optional { scrubbe_auth optional; proxy_pass http://app; }
        location /tokens   { scrubbe_auth bearer; proxy_pass http://app; }
        location /keys     { scrubbe_auth api_key; proxy_pass http://app; }
        location /admins   { scrubbe_require_role ADMIN; proxy_pass http://app; }
        location /partner  { scrubbe_cors https://app.example.com; proxy_pass http://app; }
        location /source   { scrubbe_token_source $arg_token; proxy_pass http://app; }
        location /signed   { scrubbe_redis_failure allow_signed; proxy_pass http://app; }
        location /expiring { expires 1h; add_header Cache-Control public; proxy_pass http://app; }
        location /detour   { try_files /nonexistent /public; }
        location = /metrics { scrubbe_auth off; scrubbe_api metrics; }

        location /cached {
            scrubbe_auth optional;
            proxy_cache cache;
            proxy_cache_valid 1m;
            proxy_pass http://app;
        }

        location /variables {
            proxy_set_header Cookie $http_cookie;
            proxy_set_header X-Claims "$scrubbe_claim_sub $scrubbe_claim_roles";
            proxy_pass http://app;
        }

        location /balanced/ { scrubbe_session on secure cookie=sid; scrubbe_api auth; }
        location /wide/     { scrubbe_session on domain=.Example.com secure; scrubbe_api auth; }
END

my $user   = $gateway->signed_in_user;
my $cookie = $gateway->session_cookie($user);
my $value  = $cookie =~ s/.*?=//r;
my %login  = (%$user{qw(email password)}, cookie => \1);

sub stale_cookie () {
    my $stale = $gateway->session_cookie($user);
    $gateway->post("$AUTH/logout", cookie => $stale);
    return $stale;
}

sub log_in_at ($api, %more) {
    return $gateway->post("$api/login", json => { %login, %more }, from => fresh_address());
}

sub over_tls ($path, @arguments) {
    return (Scrubbe::Process->run([qw(curl -qsik --noproxy *), @arguments, "https://127.0.0.1:$tls_port$path"]))[1];
}

subtest 'a login that asks for the cookie' => sub {
    my $response = log_in_at($AUTH);

    is_success $response, 200, 'succeeds';
    is_deeply [keys $response->data->%*], ['user'], 'with the user and no tokens';
    like $response->header('Set-Cookie'),
      qr{\Ascrubbe_session=[\w.-]+; Max-Age=604800; Path=/; HttpOnly; SameSite=Lax\z}, 'and the cookie';

    like log_in_at('/balanced')->header('Set-Cookie'), qr{\A__Host-sid=[^;]+; Max-Age=\d+; Path=/;.*; Secure\z},
      'with "secure" and a name';
    like log_in_at('/wide')->header('Set-Cookie'),
      qr/\A__Secure-scrubbe_session=.*; Domain=example[.]com;.*; Secure\z/, 'with a domain';

    for my $plain (log_in_at($AUTH, cookie => \0), log_in_at('/off/api'), log_in_at('/off/api', cookie => 'x')) {
        ok $plain->data->{accessToken} && !$plain->header('Set-Cookie'), 'otherwise it gives tokens';
    }

    is_failure log_in_at($AUTH, cookie => 'yes'), 400, 'a flag that is none';
    is log_in_at($AUTH, password => 'wrong')->header('Set-Cookie'), undef, 'a wrong password sets nothing';
};

subtest 'over HTTPS' => sub {
    my ($secure) = over_tls("$AUTH/login", -d => to_json(\%login)) =~ /^Set-Cookie: (__Host-scrubbe_session=[^;]+);.*; Secure/m;

    like over_tls('/', -b => $secure), qr/\Q$user->{email}\E\z/, 'the cookie is secure, and works';
    is $upstream->last_request->header('Cookie'), undef, 'and is withheld';
    like over_tls('/', -b => $cookie), qr{\AHTTP/1.1 401}, 'one that plain HTTP could have set does not';
};

subtest 'no other site signs a browser in' => sub {
    for my $headers ([Origin => 'https://example.net'], [Origin => 'null'], ['Sec-Fetch-Site' => 'same-site']) {
        my $response = $gateway->auth(login => \%login, headers => $headers);

        is_failure $response, 403, "@$headers";
        is $response->header('Set-Cookie'), undef, 'with no cookie';
    }

    is_success $gateway->auth(login => \%login, headers => [Origin => $gateway->url]), 200, 'its own page does';
};

subtest 'the cookie stands where a token does' => sub {
    my $request = passed_on $gateway, GET => '/variables', cookie => $cookie;

    is_deeply [map { $request->header("X-$_") } qw(Scrubbe-Auth-Method Scrubbe-Roles Scrubbe-Scopes Claims)],
      ['session', 'ENGINEER', 'incidents:read incidents:write', "$user->{id} ENGINEER"], 'the identity';
    is $gateway->get($_, cookie => $cookie)->body, $user->{email}, $_ for qw(/tokens /optional);
    is_refused $gateway, [GET => $_, cookie => $cookie], 401, $_ for qw(/keys /off/);
    is_refused $gateway, [GET => '/admins', cookie => $cookie], 403, 'a role that it lacks';

    my ($first, $next) = map { $gateway->get('/', @$_)->header('RateLimit-Remaining') }
      [cookie => $cookie], [bearer => $user->{accessToken}];
    is $next, $first - 1, "it shares the user's quota";
    metric_reaches $gateway, 'requests_total{credential="session",status="role_missing"}', 1, 'the metrics';
};

subtest 'its value is good for nothing else' => sub {
    is_refused $gateway, [GET => '/', @$_], 401, "as $_->[0]"
      for [bearer => $value], [key => $value], [basic => ":$value"];
    is_refused $gateway, [GET => "/source?token=$value"], 401, 'as a token source';
    is_failure $gateway->auth($_, { refreshToken => $value }), 401, "at $_" for qw(refresh-token logout);
    is_refused $gateway, [GET => '/', cookie => "scrubbe_session=$user->{$_}"], 401, "and no $_ is a cookie"
      for qw(accessToken refreshToken);

    my ($claims, $signature) = split /[.]/, $value;
    is_refused $gateway, [GET => '/', cookie => "scrubbe_session=$_"], 401, 'nor is a changed value'
      for $claims, "$claims.", "${claims}0.$signature", "$claims." . reverse $signature;

    my $stored = join ' ', map { $gateway->redis->command(HGETALL => $_)->@* }
      grep { /:(?:user|logins)\z/ } $gateway->redis->all_keys;
    like $stored, qr/@{[ substr $claims, 16, 16 ]}/, 'Redis has the session';
    unlike $stored . $gateway->logs, qr/\Q$signature/, 'but not the signature, and nor has the log';
    is $gateway->sibling(jwt_key => random_text(48), locations => 'scrubbe_session on;')
      ->get('/', cookie => $cookie)->status, 401, 'which takes the signing key';
};

subtest "of the module's routes, it opens only its own" => sub {
    my $admin = $gateway->session_cookie($gateway->create_user(roles => ['ADMIN']));

    is $gateway->get("$AUTH/me", cookie => $cookie)->data->{email}, $user->{email}, 'me';
    is_failure $gateway->request(@$_, cookie => $admin), 401, "@$_"
      for [GET => "$AUTH/sessions"], [POST => "$AUTH/change-password"], [GET => '/off/api/me'],
      [GET => '/api/v1/apikey/apikeys'], [POST => '/api/v1/apikey/createapikey'], [GET => '/api/v1/admin/users'];
};

subtest 'it is withheld at every location, and other cookies pass' => sub {
    for my $path (qw(/ /public /detour)) {
        is passed_on($gateway, GET => $path, cookie => $cookie)->header('Cookie'), undef, "alone at $path";
        is passed_on($gateway, GET => $path, cookie => $_)->header('Cookie'), 'a=1; my_scrubbe_session="b=2"',
          'among others'
          for qq($cookie; a=1; my_scrubbe_session="b=2"), qq(a=1;$cookie; my_scrubbe_session="b=2"; __Host-sid=x);
    }

    is passed_on($gateway, GET => '/', headers => [Cookie => 'a=1', Cookie => "b=2; $cookie", 'X-Scrubbe-Email' => 'x'])
      ->header('Cookie'), 'a=1, b=2', 'in a second header';
    is passed_on($gateway, GET => '/variables', cookie => "$cookie; a=1")->header('Cookie'),
      ($cookie =~ s/[.].*/'.' . 'x' x 43/er) . '; a=1', 'the variable lacks its signature';
};

subtest 'beside another credential' => sub {
    my $other = $gateway->signed_in_user;
    my $key   = $gateway->create_key($other)->{key};

    is $gateway->get('/', cookie => $cookie, @$_)->body, $other->{email}, "a valid $_->[0] comes first"
      for [bearer => $other->{accessToken}], [key => $key], [basic => ":$key"];

    for my $own ('Bearer opaque', 'Bearer ' . 'x' x 40, 'Bearer eyJhbGciOiJIUzI1NiJ9.e30.' . 'A' x 43,
        'Basic YTpi', 'Negotiate abc')
    {
        my $request = passed_on $gateway, GET => '/', cookie => $cookie, headers => [Authorization => $own];

        is_deeply [map { $request->header($_) } qw(X-Scrubbe-Email Authorization)], [$user->{email}, $own],
          "the service's own $own";
    }

    my @from = (from => fresh_address());
    my $left = sub { $gateway->get('/optional', @from)->header('RateLimit-Remaining') };
    my $before = $left->();

    $gateway->get('/', @from, cookie => $cookie, bearer => 'x' x 40);
    is $left->(), $before - 1, 'which does not count against the IP address';

    is passed_on($gateway, GET => '/', cookie => $cookie, bearer => 'a.b.c', key => $key)->header('X-Scrubbe-Email'),
      $other->{email}, "a valid key beside the service's own JWT";

    $gateway->admin(POST => "users/$other->{id}/apikeys",
        json => { name => 'old', scopes => ['incidents:read'], key => 'short' });

    my $as_whom = sub (@options) { $gateway->get('/', @from, basic => ':short', @options)->body };
    is $as_whom->(cookie => $cookie), $other->{email}, 'and a short imported key';

    is_deeply count_statuses(burst(map { [$gateway, GET => '/', @from, cookie => $cookie, @$_] }
          ([basic => 'a:b'], [key => 'own']) x 55)), { 200 => 110 }, "the service's own short password or key";
    is $as_whom->(cookie => $cookie), $user->{email},  'after which this browser can guess no more';
    is $as_whom->(),                  $other->{email}, 'but others at its IP address lose nothing';

    my $stale = stale_cookie();
    is $gateway->get('/', cookie => $stale, key => $key)->body, $other->{email}, 'a key beside a stale cookie';
    is is_refused($gateway, [GET => '/optional', cookie => $stale, key => 'x' x 40], 401, 'a bad key beside one')->message,
      'Invalid API key', 'is what the answer names';
    is $gateway->get('/optional', cookie => $_)->body, 'nobody', 'under "optional", a stale cookie is none'
      for $stale, 'scrubbe_session=junk';
    is $gateway->get('/', cookie => $_)->status, 200, 'of two, the last with a signature decides'
      for "$stale; $cookie", "$cookie; scrubbe_session=junk";
};

subtest 'it authorizes nothing for another site' => sub {
    my @cookie = (cookie => $cookie);

    is_refused $gateway, [POST => '/', @cookie, headers => $_], 403, "a write with @$_"
      for [Origin => 'https://example.net'], [Origin => 'null'], ['Sec-Fetch-Site' => 'same-site'],
      [Origin => 'https://example.net', Authorization => 'Bearer opaque'];
    is_refused $gateway, [GET => '/', @cookie, headers => [Upgrade => 'websocket', Origin => 'https://example.net']],
      403, 'a WebSocket';
    is_failure $gateway->post("$AUTH/logout", @cookie, headers => [Origin => 'https://example.net']), 403, 'a logout';

    is $gateway->post('/optional', cookie => $_, headers => [Origin => 'https://example.net'])->body, 'nobody',
      'under "optional", such a write is anonymous'
      for $cookie, stale_cookie();

    is $gateway->get('/', @cookie, headers => ['Sec-Fetch-Site' => 'cross-site'])->status, 200, 'a link works';
    is $gateway->post('/', @cookie, headers => [Origin => $gateway->url])->status, 200, 'and its own form';
    is $gateway->post('/partner', @cookie, headers => [Origin => 'https://app.example.com'])->status, 200,
      'and an origin that scrubbe_cors names';
};

subtest 'what it admits is private' => sub {
    my $get = sub ($path, $credential, @headers) {
        return $gateway->get($path, @$credential, headers => ['X-Answer-With' => to_json(\@headers)]);
    };
    my @cookie = (cookie => $cookie);
    my %becomes = (
        'Public, max-age=60, s-maxage=600'     => 'private, max-age=60',
        'private="Set-Cookie, X-A", immutable' => 'private, immutable',
        'no-store'                             => 'private, no-store',
    );

    is $get->('/', \@cookie, 'Cache-Control' => $_)->header('Cache-Control'), $becomes{$_}, $_ for sort keys %becomes;
    is $get->($_, \@cookie)->header('Cache-Control'), 'private', "with no header, at $_" for qw(/ /detour);
    is $get->('/expiring', \@cookie)->header('Cache-Control'), 'private, max-age=3600', 'after add_header';
    is $get->('/', \@cookie, $_ => 'max-age=60')->header($_), undef, "no $_" for qw(CDN-Cache-Control Surrogate-Control);
    is $get->(@$_, 'Cache-Control' => 'public')->header('Cache-Control'), 'public', "left alone at $_->[0]"
      for ['/public', \@cookie], ['/', [bearer => $user->{accessToken}]];

    my $other = $gateway->create_user;
    is_deeply [map { $get->('/cached', $_, Vary => 'Cookie')->body } [], \@cookie, [cookie => $gateway->session_cookie($other)], []],
      ['nobody', $user->{email}, $other->{email}, 'nobody'], "nginx's cache tells users apart by Vary";
};

subtest 'logout' => sub {
    my $cleared = qr{\Ascrubbe_session=; Max-Age=0; Path=/};
    my $ending  = $gateway->session_cookie($user);

    like $gateway->post("$AUTH/logout", cookie => $ending)->header('Set-Cookie'), $cleared, 'clears the cookie';
    is_refused $gateway, [GET => '/', cookie => $ending], 401, 'and ends its session';
    like $gateway->post("$AUTH/logout", cookie => $ending)->header('Set-Cookie'), $cleared, 'a stale one too';

    my $both = log_in_at($AUTH, tokens => \1);
    my $own  = $both->header('Set-Cookie') =~ s/;.*//r;

    is $gateway->post("$AUTH/logout", cookie => $own, bearer => $gateway->login($user)->{accessToken})
      ->header('Set-Cookie'), undef, "another session's token leaves it";
    like $gateway->auth(logout => { $both->data->%{refreshToken} }, cookie => $own)->header('Set-Cookie'), $cleared,
      'a token of the same login clears it';
    is_refused $gateway, [GET => '/', cookie => $own], 401, 'as both have one session';
};

subtest 'whatever ends a token ends it' => sub {
    my %ending = (
        "an admin's logout" => sub ($id) { $gateway->admin(POST   => "users/$id/logout") },
        'a new password'    => sub ($id) { $gateway->admin(PATCH  => "users/$id", json => { password => 'another one' }) },
        'disabling'         => sub ($id) { $gateway->admin(PATCH  => "users/$id", json => { isActive => \0 }) },
        'deleting'          => sub ($id) { $gateway->admin(DELETE => "users/$id") },
    );

    for my $what (sort keys %ending) {
        my $person = $gateway->create_user;
        my @cookie = (cookie => $gateway->session_cookie($person));
        my $upload = $gateway->begin(POST => '/', @cookie, headers => ['Content-Length' => 1, Expect => '100-continue']);

        is $upload->response->status, 100, 'it works';
        $ending{$what}->($person->{id});
        is_refused $gateway, [GET => '/', @cookie], 401, $what;
        is_deeply [$upload->put('x')->response->status, scalar $upstream->take], [401, 0], 'and an upload under way';
    }
};

subtest 'it lasts as long as a refresh token' => sub {
    my $brief = $gateway->sibling(locations => 'scrubbe_session on;', http => "$LIMIT scrubbe_token_lifetime access=1h refresh=1s;");
    my $short = $brief->session_cookie($user);

    wait_until 'it has expired', sub { $brief->get('/', cookie => $short, from => fresh_address())->status == 401 };
    is is_refused($brief, [GET => '/', cookie => $short], 401, 'afterwards')->message, 'Token expired', 'as expired';
    ok !exists $brief->get("$AUTH/features", cookie => $short)->data->{hasCookie}, 'and features does not tell of it';
};

subtest 'it survives a restart, and a new signing key' => sub {
    $gateway->stop;
    $gateway->start;
    is $gateway->get('/', cookie => $cookie)->status, 200, 'a restart';

    my $rotated = $gateway->sibling(locations => 'scrubbe_session on;', files => { 'new.key' => random_text(48) },
        http => "$LIMIT scrubbe_jwt_key new.key jwt.key;");
    is $rotated->get('/', cookie => $cookie)->status, 200, 'a key that comes before the old one';
};

subtest 'it fails closed, even under allow_signed' => sub {
    $gateway->reload(redis_options => 'timeout=1s');
    $gateway->redis->stop;

    is_refused $gateway, [GET => $_, cookie => $cookie], 503, $_ for qw(/ /signed /optional);
    is $gateway->post("$AUTH/logout", cookie => $cookie)->header('Set-Cookie'), undef, 'a failed logout keeps it';
};

subtest 'mistakes in the directive' => sub {
    my %message = (
        'yes'                       => 'takes "on"',
        'off secure'                => '"off" by itself',
        'on path=/'                 => 'unknown parameter "path=/"',
        'on login=console'          => 'invalid login page',
        'on login=//example.com'    => 'invalid login page',
        'on login=/$host'           => 'invalid login page',
        'on cookie=__Host-sid'      => 'invalid cookie name',
        'on cookie='                => 'invalid cookie name',
        'on domain=*.example.com'   => 'invalid domain',
        'on cookie=a cookie=b'      => 'only once',
        'on; scrubbe_session off'   => 'is duplicate',
        'on'                        => '"scrubbe_session" needs a signing key',
    );

    for my $arguments (sort keys %message) {
        my (undef, $output) =
          Scrubbe::Gateway->prepare(bare => 1, http => "scrubbe_session $arguments;")->test_config;
        like $output, qr/\[emerg\].*\Q$message{$arguments}\E.* in \S+:\d+/, $arguments;
    }
};

done_testing;
