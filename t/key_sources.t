# scrubbe_key_source: an API key as Bearer, as Basic, in a header or in the query.
# Also runs on a Cluster.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Http2;

my $h2_port  = free_port();
my $upstream = Scrubbe::Upstream->new(
    respond => sub ($request) {
        return (
            headers => [Vary => $request->header('X-Vary') // 'Accept'],
            body    => $request->header('X-Scrubbe-Key-Id') // 'nobody');
    });

my $gateway = Scrubbe::Gateway->new(
    upstream => $upstream,
    http     => <<'END',
        scrubbe_limit_group global  limit=10000;
        scrubbe_limit_group api_key limit=10000;
        scrubbe_limit_group tight   limit=2 window=1h;
        limit_req_zone $http_x_api_key zone=keys:1m rate=1r/m;
        proxy_cache_path %DIR%/cache keys_zone=cache:1m;
END
    locations => "listen 127.0.0.1:$h2_port http2;" . <<'END');
        access_log %DIR%/combined.log combined;

        location /none     { scrubbe_key_source off; proxy_pass http://app; }
        location /tokens   { scrubbe_auth bearer; scrubbe_key_source bearer basic; proxy_pass http://app; }
        location /keys     { scrubbe_auth api_key; proxy_pass http://app; }
        location /public   { scrubbe_auth off; proxy_pass http://app; }
        location /basic    { scrubbe_key_source basic; proxy_pass http://app; }
        location /optional { scrubbe_auth optional; scrubbe_key_source basic; proxy_pass http://app; }
        location /tight    { scrubbe_key_source basic; scrubbe_limit tight; proxy_pass http://app; }

        location /paced { limit_req zone=keys; proxy_pass http://app; }

        location /by-key {
            proxy_cache cache;
            proxy_cache_valid 1m;
            proxy_cache_key "$http_x_api_key $request_uri";
            proxy_pass http://app;
        }

        location /office {
            scrubbe_key_source basic;
            scrubbe_limit tight;
            satisfy any;
            allow 127.0.0.2;
            deny all;
            proxy_pass http://app;
        }

        location /any/ {
            scrubbe_key_source header=Private-Token arg=api_key basic bearer;
            set $early $request_uri;
            proxy_set_header X-Variables "$http_private_token|$arg_api_key|$http_authorization";
            proxy_set_header X-Target "$request_uri|$args";
            proxy_pass http://app;

            location /any/path/     { proxy_pass http://app/new/; }
            location /any/rewritten { rewrite ^ /any/new?added=1; }
            location /any/detour    { try_files /nonexistent /any/end; }
            location /any/mirrored  { mirror /any/copy; proxy_pass http://app; }
            location /any/cached    { proxy_cache cache; proxy_cache_valid 1m; proxy_pass http://app; }
        }

        location /delegated { scrubbe_auth off; auth_request /check; proxy_pass http://app; }
        location = /check   { internal; scrubbe_key_source arg=api_key basic; return 204; }
END

my $user = $gateway->signed_in_user;
my ($key, $id) = $gateway->create_key($user)->@{qw(key id)};

my %SPELLINGS = (
    'as Bearer'              => ['',              bearer  => $key],
    'as "bearer"'            => ['',              headers => [Authorization => "bearer  $key"]],
    'as the Basic password'  => ['',              basic   => "anyone:$key"],
    'with no Basic user'     => ['',              basic   => ":$key"],
    'as the Basic user'      => ['',              basic   => "$key:"],
    'with no colon'          => ['',              basic   => $key],
    'with a pasted line end' => ['',              basic   => "anyone:$key\n"],
    'in a header'            => ['',              headers => ['private-token' => $key]],
    'in the query'           => ["?api_key=$key", headers => []],
    'percent-encoded'        => ['?API_KEY=' . $key =~ s/_/%5F/gr, headers => []],
);

sub without_variables ($request) { return $request->raw =~ s/^X-Variables:.*\n//mr }

subtest 'each source admits a key, and withholds it' => sub {
    for my $how (sort keys %SPELLINGS) {
        my ($query, @options) = $SPELLINGS{$how}->@*;
        my $request = passed_on $gateway, GET => "/any/x$query", @options;

        is_deeply [map { $request->header($_) } qw(X-Scrubbe-Key-Id Authorization Private-Token X-Target)],
          [$id, undef, undef, '/any/x|'], $how;
        is $request->uri, '/any/x', 'and leaves no query';
    }

    my $stream = Scrubbe::Http2->new(Scrubbe::Client->new($h2_port))
      ->request(GET => "/any/x?a=1&api_key=$key");

    is_deeply [$stream->{status}, $upstream->last_request->uri], [200, '/any/x?a=1'], 'over HTTP/2';
};

subtest 'by default, only Bearer is read' => sub {
    is passed_on($gateway, GET => $_, bearer => $key)->header('Authorization'), undef, "at $_"
      for qw(/ /keys);
    is_refused $gateway, [GET => '/', basic => ":$key"], 401, 'Basic is not';
    is_refused $gateway, [GET => '/none', bearer => $key], 401, '"off" reads no Bearer key';
    is $gateway->get('/none', key => $key)->status, 200, 'but still X-API-Key';
};

subtest 'places that take only tokens' => sub {
    is_refused $gateway, [GET => '/tokens', @$_], 401, "\"scrubbe_auth bearer\", $_->[0]"
      for [bearer => $key], [basic => ":$key"];
    is_failure $gateway->get($_, bearer => $key), 401, $_
      for qw(/api/v1/apikey/apikeys /api/v1/auth/me);

    my $admin = $gateway->create_key($gateway->signed_in_user(roles => ['ADMIN']), scopes => ['scrubbe:admin']);
    is_success $gateway->get('/api/v1/admin/users', bearer => $admin->{key}), 200, 'the admin API takes keys';
};

subtest 'the first value found is the key, and the others pass untouched' => sub {
    for my $own ('opaque', 'v4.local.' . 'x' x 60, 'SG.' . 'x' x 22 . '.' . 'y' x 43) {
        is passed_on($gateway, GET => $_, key => $key, bearer => $own)->header('Authorization'),
          "Bearer $own", "the upstream's own token beside X-API-Key, at $_"
          for qw(/ /none);
    }

    my $request = passed_on $gateway,
      GET => '/any/x?api_key=theirs', headers => ['Private-Token' => $key], basic => 'a:b';
    is_deeply [$request->uri, $request->header('Authorization')], ['/any/x?api_key=theirs', 'Basic YTpi'],
      'later sources';

    is $gateway->get('/any/x?api_key=', headers => ['Private-Token' => ''], bearer => $key)->status, 200,
      'an empty source has no value';
    is_refused $gateway, [GET => '/any/x?api_key=wrong', bearer => $key], 401, 'a wrong first value';
    is_refused $gateway, [GET => '/any/x', key => 'wrong', bearer => $key], 401, 'a wrong X-API-Key';
    is_refused $gateway, [GET => "/any/x?api_key=$key&api_key=$key"], 401, 'a repeated argument';
    is_refused $gateway, [GET => '/any/x', headers => [('Private-Token' => $key) x 2]], 401,
      'a repeated header';
    is passed_on($gateway, GET => '/any/x?api_key=theirs', bearer => $user->{accessToken})->uri,
      '/any/x?api_key=theirs', 'a token comes before them all';
};

subtest 'the rest of the query stays as it was sent' => sub {
    my %arrives = (
        "/any/a%2Fb?x=%20+&api_key=$key&y&my_api_key=1" => '/any/a%2Fb?x=%20+&y&my_api_key=1',
        "/any/path/a?api_key=$key&x=1"                  => '/new/a?x=1',
        "/any/rewritten?x=1&api_key=$key"               => '/any/new?added=1&x=1',
        "/any/detour?api_key=$key"                      => '/any/end',
        "/delegated?x=1&api_key=$key"                   => '/delegated?x=1',
    );

    for my $target (sort keys %arrives) {
        my $request = passed_on $gateway, GET => $target;

        is $request->uri, $arrives{$target}, $arrives{$target};
        unlike without_variables($request), qr/$key/, 'with the key nowhere';
    }

    $gateway->get("/any/mirrored?api_key=$key");

    my @both;
    wait_until 'the copy has come', sub { push @both, $upstream->take; @both == 2 };
    unlike join('', map { without_variables($_) } @both), qr/$key/, 'nor in a mirrored request';
};

subtest 'variables keep the key' => sub {
    my $variables = sub (@request) { passed_on($gateway, GET => @request)->header('X-Variables') };

    is $variables->('/any/x', headers => ['Private-Token' => $key]), "$key||", 'that of the header';
    is $variables->("/any/x?api_key=$key"), "|$key|", 'that of the argument';
    is $variables->('/any/x', bearer => $key), "||Bearer $key", 'that of Authorization';
};

subtest '$http_x_api_key has a key from any source' => sub {
    my $other = $gateway->create_key($user);

    is_deeply [map { $gateway->get('/by-key', bearer => $_)->body } $key, $other->{key}], [$id, $other->{id}],
      'so a cache key still tells keys apart';
    is_deeply [map { $gateway->get('/paced', $_ => $other->{key})->status } qw(key bearer)], [200, 503],
      'and so does limit_req, which runs before the check';
};

subtest 'a cached response that varies by the key is not shared' => sub {
    my $other = $gateway->create_key($user);
    my %send  = (
        Authorization   => sub ($value) { (Authorization   => "Bearer $value") },
        'Private-Token' => sub ($value) { ('Private-Token' => $value) },
    );

    for my $name (sort keys %send) {
        $upstream->take;
        is_deeply [
            map { $gateway->get("/any/cached/$name", headers => ['X-Vary' => "Accept, $name", $send{$name}->($_)])->body }
              ($key, $other->{key}) x 2
          ],
          [($id, $other->{id}) x 2], $name;
        is scalar $upstream->take, 2, 'but is cached for each';
    }
};

subtest 'a Bearer value that is no key is refused as a token' => sub {
    is is_refused($gateway, [GET => '/', bearer => 'junk'], 401, 'junk')->message, 'Invalid token', 'as ever';
    is is_refused($gateway, [GET => '/', bearer => 'sk_x' . substr $key, 4], 401, 'a mistyped key')->message,
      'Invalid API key', 'unless it looks like a key';
};

subtest 'the Basic challenge' => sub {
    my $basic = qr/\bBasic realm="api"/;

    like is_refused($gateway, [GET => $_->@*], 401, "@$_")->header('WWW-Authenticate'), $basic, 'has it'
      for ['/basic'], ['/basic', basic => 'a:wrong'], ['/basic', basic => ':'], ['/delegated'],
      ['/basic', headers => [Authorization => 'Basic !']],
      ['/basic', headers => ['Sec-Fetch-Mode' => 'navigate']];

    unlike is_refused($gateway, [GET => $_], 401, $_)->header('WWW-Authenticate'), $basic, 'has none'
      for qw(/ /tokens);

    is passed_on($gateway, GET => '/optional')->header('X-Scrubbe-User-Id'), undef, '"optional" asks nobody';
};

subtest 'a client that asks first is never limited for that' => sub {
    my @from = (from => fresh_address());

    is_deeply count_statuses(map { $gateway->get('/tight', @from) } 1 .. 5), { 401 => 5 }, 'no credential';
    is_deeply [map { $gateway->get('/tight', @from, basic => 'a:' . 'x' x 30)->status } 1 .. 3],
      [401, 401, 429], 'wrong keys still count, from the first';
    like is_refused($gateway, [GET => '/tight', @from], 401, 'even then')->header('WWW-Authenticate'),
      qr/Basic/, 'it gets its challenge';
    is $gateway->get('/tight', @from, basic => ":$key")->status, 200, 'and gets in';

    @from = (from => '127.0.0.2');
    is $gateway->get('/office', @from)->status, 200, 'where "allow" admits it' for 1, 2;
    like is_refused($gateway, [GET => '/office', @from], 401, 'the limit holds')->header('WWW-Authenticate'),
      qr/Basic/, 'as a challenge';
};

subtest 'Basic credentials authorize nothing for another site' => sub {
    my @basic = (basic => ":$key");

    is_refused $gateway, [POST => '/basic', @basic, headers => $_], 403, "a write with @$_"
      for [Origin => 'https://example.net'], ['Sec-Fetch-Site' => 'same-site'];
    is_refused $gateway, [GET => '/basic', @basic, headers => [Upgrade => 'websocket', Origin => 'null']],
      403, 'a WebSocket';
    is $gateway->post('/basic', @basic, headers => $_)->status, 200, "a write with (@$_)"
      for [], [Origin => $gateway->url];
    is $gateway->post('/', bearer => $key, headers => [Origin => 'https://example.net'])->status, 200,
      'no browser adds a Bearer key by itself';
};

subtest 'an imported key comes from the same sources' => sub {
    for my $old ('short+key/=', 'SG.' . random_text(22) . '.' . random_text(43)) {
        my $made = $gateway->admin(POST => "users/$user->{id}/apikeys",
            json => { name => 'old', scopes => ['incidents:read'], key => $old })->data;

        for my $sent (['', key => $old], ['', bearer => $old], ['', basic => "a:$old"], ["?api_key=$old", headers => []]) {
            my ($query, @options) = @$sent;
            my $request = passed_on $gateway, GET => "/any/x$query", @options;

            is_deeply [$request->header('X-Scrubbe-Key-Id'), $request->header('Authorization')], [$made->{id}, undef],
              "$options[0]$query";
            unlike without_variables($request), qr/\Q$old/, 'and is withheld';
        }
    }
};

subtest 'a revoke stops every spelling' => sub {
    my $upload = $gateway->begin(POST => '/basic', basic => ":$key",
        headers => ['Content-Length' => 1, Expect => '100-continue']);

    is $upload->response->status, 100, 'an upload has passed its check';
    $gateway->post("/api/v1/apikey/$id/revoke", bearer => $user->{accessToken});

    $upstream->take;
    is_deeply [$upload->put('x')->response->status, scalar $upstream->take], [401, 0], 'and is stopped';

    for my $how (sort keys %SPELLINGS) {
        my ($query, @options) = $SPELLINGS{$how}->@*;
        is_refused $gateway, [GET => "/any/x$query", @options], 401, $how;
    }
};

subtest "nginx's default log format shows no key" => sub {
    $gateway->get('/public', basic => $_) for "$key:", "$key:x-oauth-basic", 'a-name:a password';
    is $gateway->get("/?api_key=$key", basic => "$key:", headers => [Host => 'a/b'])->status, 400, 'a malformed request';
    $gateway->get("/public?api_key=$key&last");

    my $log = wait_until 'the last request is logged',
      sub { (read_file($gateway->dir . '/combined.log') =~ m{(.*"GET /public[?]last HTTP/1.1")}s)[0] };

    unlike $log . $gateway->logs =~ s/.*invalid host header.*//r, qr/@{[ substr $key, -30 ]}/, 'at any location, accepted or not';
    like $log, qr/ - a-name /, 'and still shows a user name';
};

subtest 'mistakes in the directive' => sub {
    my %message = (
        'cookie'                                => 'invalid key source "cookie"',
        'off bearer'                            => '"off" by itself',
        'header='                               => 'invalid name',
        'arg=$name'                             => 'invalid name',
        'header=Cookie'                         => 'cannot carry a key',
        'header=x-scrubbe-key'                  => 'cannot carry a key',
        'basic; scrubbe_key_source bearer'      => 'is duplicate',
        join(' ', map { "arg=a$_" } 1 .. 9)     => 'at most 8',
    );

    for my $arguments (sort keys %message) {
        my (undef, $output) =
          Scrubbe::Gateway->prepare(bare => 1, http => "scrubbe_key_source $arguments;")->test_config;
        like $output, qr/\[emerg\].*\Q$message{$arguments}\E.* in \S+:\d+/, $arguments;
    }
};

done_testing;
