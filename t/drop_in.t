# Turning the module on does not change what a working configuration means.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

my $APP = 'https://app.example.com';

# Names its caller, and sends back each X-Reply-NAME header as NAME.
my $upstream = Scrubbe::Upstream->new(
    respond => sub ($request) {
        return (
            body    => $request->header('X-Scrubbe-User-Id') // 'anonymous',
            headers => [map { /\Ax-reply-(.*)/ ? ($1 => $request->header($_)) : () } $request->header_names],
        );
    });

my $gateway = Scrubbe::Gateway->new(upstream => $upstream, http => <<'END', locations => <<'END');
    proxy_cache_path %DIR%/cache keys_zone=app:1m;
    map $http_x_api_key $mapped { default "<$http_x_api_key>"; }
    limit_req_zone $http_x_api_key zone=keys:1m rate=1r/m;
    log_format keys $http_x_api_key;
    scrubbe_limit_group none limit=$arg_limit window=1m;
END
    proxy_cache_valid 1h;

    location /keyed  { proxy_cache app; proxy_cache_key $http_x_api_key$uri; proxy_pass http://app; }
    location /varied { scrubbe_auth optional; proxy_cache app; proxy_pass http://app; }

    location /bypassed {
        scrubbe_auth optional;
        proxy_cache app;
        proxy_no_cache $http_x_api_key;
        proxy_cache_bypass $http_x_api_key;
        proxy_pass http://app;
    }

    location /asked     { proxy_set_header X-API-Key $http_x_api_key; proxy_pass http://app; }
    location /mapped    { add_header X-Key $mapped; access_log keys.log keys; proxy_pass http://app; }
    location /later     { try_files /none @throttled; }
    location @throttled { limit_req zone=keys; proxy_pass http://app; }
    location /sub       { auth_request /asked; proxy_pass http://app; }
    location /page.html { root %DIR%; ssi on; ssi_types *; }
    location /refused   { scrubbe_limit none; error_page 429 /open; add_header Retry-After 7 always; }
    location /open      { scrubbe_auth off; scrubbe_limit off; proxy_pass http://app; }

    location /added {
        add_header RateLimit-Remaining $arg_left;
        add_header RateLimit-Scope tenant;
        proxy_pass http://app;
    }

    location /cookie {
        scrubbe_auth optional;
        scrubbe_token_source $cookie_token;
        proxy_pass http://app;
    }

    location /ports {
        scrubbe_cors https://app.example.com:443 http://*.example.org:80 http://odd.example.com:443;
        proxy_pass http://app;
    }

    location /cors {
        scrubbe_cors https://app.example.com;
        add_header Access-Control-Allow-Origin $arg_origin always;
        add_header Access-Control-Allow-Credentials true always;
        add_header Access-Control-Max-Age 600;
        proxy_pass http://app;

        location /cors/any { scrubbe_cors *; proxy_pass http://app; }
    }
END

my @users = map { $gateway->signed_in_user } 1, 2;
my @ids   = map { $_->{id} } @users;
my @keys  = map { $gateway->create_key($_)->{key} } @users;
my $token = $users[0]{accessToken};

# The pages that these keys get in turn; undef stands for no key.
sub pages ($path, $senders, @options) {
    $upstream->take;
    return [map { $gateway->get($path, key => $_, @options)->body } @$senders];
}

subtest 'a cache tells keys apart' => sub {
    is_deeply pages('/keyed', [@keys, @keys]), [@ids, @ids], 'by proxy_cache_key';

    my @requests = $upstream->take;
    is_deeply [map { $_->header('X-API-Key') } @requests], [undef, undef],
      'which caches each page, though the upstream gets no key';

    is_deeply pages('/bypassed', [$keys[0], undef, $keys[1], undef]),
      [$ids[0], 'anonymous', $ids[1], 'anonymous'], 'by proxy_no_cache and proxy_cache_bypass';

    is_deeply pages('/varied', [(undef, @keys) x 2], headers => ['X-Reply-Vary' => 'Accept, X-API-Key']),
      [('anonymous', @ids) x 2], "by the upstream's Vary";
    is scalar $upstream->take, 3, 'which caches each page too';

    is_deeply pages('/varied/long', [@keys, undef], headers => ['X-Reply-Vary' => 'X-API-Key,' . 'a' x 110]),
      [@ids, 'anonymous'], 'also where that is as long as nginx allows';
};

subtest '$http_x_api_key keeps its value' => sub {
    my @key = (key => $keys[0]);

    $gateway->get('/asked', @key);
    is $upstream->last_request->header('X-API-Key'), $keys[0], 'in proxy_set_header';

    $gateway->get('/sub', @key);
    is_deeply [map { $_->header('X-API-Key') } $upstream->take], [$keys[0], undef], 'in a subrequest';

    is $gateway->get('/mapped', @key)->header('X-Key'), "<$keys[0]>", 'in a map';
    is wait_until('it is logged', sub { read_file($gateway->dir . '/keys.log') }), "$keys[0]\n", 'in a log';

    is join(' ', map { $gateway->get('/later', key => $_)->status } @keys, @keys), '200 200 503 503',
      'in limit_req, after a redirect';

    write_file($gateway->dir . '/page.html', '<!--# echo var="http_x_api_key" -->');
    is $gateway->get('/page.html', @key)->body, $keys[0], 'where it is looked up by name';
};

subtest 'the tighter limit is reported' => sub {
    my $fields = sub ($path, %sent) {
        my $response = $gateway->get($path, bearer => $token,
            headers => [map { ("X-Reply-RateLimit$_" => $sent{$_}) } keys %sent]);

        return { map { /\Aratelimit(.*)/ ? ($1 => $response->header($_)) : () } $response->header_names };
    };

    my %tighter = (
        'separate fields' => { -remaining => 0, -reset => 30 },
        'all four'        => { -limit     => 9, -remaining => 8, -reset => 30, -policy => '9;w=60' },
        'draft 07'        => { ''         => 'limit=9, remaining=3, reset=30' },
        'draft 08'        => { '' => '"day";r=5000;t=9, "minute";r=3;t=30', -policy => '"day";q=9000' },
    );
    my %roomier = (
        'more left'   => { -limit => 999, -remaining => 998, -reset => 30, -observed => 1 },
        'no number'   => { -remaining => 'few' },
        'only a size' => { -limit     => 9 },
        'draft 08'    => { ''         => '"day";r=5000;t=9' },
    );

    is_deeply $fields->('/', %{ $tighter{$_} }), $tighter{$_}, "the upstream's: $_" for sort keys %tighter;

    for my $name (sort keys %roomier) {
        my $got = $fields->('/', %{ $roomier{$name} });
        is_deeply [sort(keys %$got), $got->{-limit}], [qw(-limit -policy -remaining -reset 200)], "ours: $name";
    }

    $fields->('/keyed/limit', -remaining => 0, -reset => 30);
    is $fields->('/keyed/limit')->{-limit}, 200, "ours in place of a cached response's";

    is $fields->('/refused?limit=0', -remaining => 0, -reset => 999)->{-reset}, 60, 'ours on our own refusal';
    is $gateway->get('/refused?limit=0', bearer => $token)->header('Retry-After'), 60, 'with one Retry-After';

    is_deeply $fields->('/added?left=1'), { -remaining => 1, -scope => 'tenant' }, "add_header's, if it is tighter";
    like join(' ', $fields->('/added?left=999')->@{qw(-remaining -scope)}), qr/\A1\d\d tenant\z/, 'or else ours';
};

subtest 'a token in a cookie' => sub {
    my $cookie = sub ($value, @more) { return (headers => [Cookie => "a=b; token=$value; c=d", @more]) };

    is $gateway->get('/cookie', $cookie->(s/TOKEN/$token/r))->body, $ids[0], "as $_"
      for '"TOKEN"', '%22TOKEN%22', '"Bearer TOKEN"', 'Bearer%20TOKEN', 'bearer+TOKEN';
    is $gateway->get('/cookie', $cookie->($_))->body, 'anonymous', "'$_' is none" for '""', '', '%22%22';

    is_refused $gateway, [GET => '/cookie', $cookie->($_)], 401, 'a bad one' for '"wrong"', '"', qq{"$token};
    is_refused $gateway, [POST => '/cookie', $cookie->(qq{"$token"}, Origin => $APP)], 403,
      'a quoted one from another site';

    is $gateway->post('/cookie', $cookie->($token, Origin => $APP, Host => 'app.example.com:443'))->body,
      $ids[0], "its own site's, where Host has the default port";
};

sub allowed_origin ($path, $origin, @credential) {
    return $gateway->get($path, @credential, headers => [Origin => $origin])->header('Access-Control-Allow-Origin');
}

subtest "scrubbe_cors with a scheme's default port" => sub {
    is allowed_origin('/ports', $_), $_, "matches $_"
      for $APP, "$APP:443", 'http://a.example.org', 'http://odd.example.com:443';
    is allowed_origin('/ports', $_), undef, "not $_"
      for "$APP:8443", 'http://app.example.com', 'http://odd.example.com', 'https://a.example.org';
};

subtest 'scrubbe_cors beside add_header' => sub {
    for my $added ($APP, '*', 'https://old.example.com') {
        is allowed_origin("/cors?origin=$added", $APP, bearer => $token), $APP, "one origin, beside $added";
        is allowed_origin("/cors?origin=$added", $APP), $APP, 'on a refusal too';
    }

    is allowed_origin('/cors?origin=*', 'https://example.net'), '*', 'for another origin, add_header stands';
    is allowed_origin("/cors/any?origin=$APP", $APP), $APP, 'and so does one that names the origin beside "*"';

    my $preflight = $gateway->request(OPTIONS => '/cors?origin=*',
        headers => [Origin => $APP, 'Access-Control-Request-Method' => 'PUT']);

    is_deeply [map { $preflight->header("Access-Control-$_") } qw(Allow-Origin Allow-Credentials Max-Age)],
      [$APP, 'true', 600], 'a preflight has each header once';
};

done_testing;
