# Tokens from cookies and URLs, WebSockets, and server-sent events.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::Streams qw(echo_of upgrade_headers);

my $streams = Scrubbe::Streams->new;
my $address = $streams->address;

my $gateway = Scrubbe::Gateway->new(
    http => <<'END', locations => <<"END");
    scrubbe_limit_group broken limit=$arg_none window=1m;
END
    scrubbe_token_source \$cookie_token;

    location /named  { scrubbe_cors https://app.example.com; proxy_pass http://app; }
    location /any    { scrubbe_cors *; proxy_pass http://app; }
    location /header { scrubbe_token_source ""; proxy_pass http://app; }
    location /keys   { scrubbe_auth api_key; proxy_pass http://app; }
    location /asked  { scrubbe_auth off; auth_request /; proxy_pass http://app; }

    location /url/ {
        scrubbe_token_source \$arg_token;
        location /url/app   { proxy_pass http://app; }
        location /url/try   { try_files /none /url/app; }
        location /url/asked { scrubbe_auth off; auth_request /url/app; proxy_pass http://app; }
        location /url/other { try_files /none /header; }
    }

    location /logged/ {
        scrubbe_token_source \$arg_token;
        location /logged/text  { return 200 text; }
        location /logged/limit { scrubbe_limit broken; proxy_pass http://app; }
    }

    location /live {
        proxy_http_version 1.1;
        proxy_set_header Upgrade \$http_upgrade;
        proxy_set_header Connection upgrade;
        proxy_pass http://$address;

        location /live/url { scrubbe_token_source \$arg_token; proxy_pass http://$address; }
    }
END

my $user    = $gateway->signed_in_user;
my $token   = $user->{accessToken};
my @foreign = (Origin => 'https://example.net');
my @own     = (Origin => $gateway->url);

sub cookie (@headers) { return (headers => [Cookie => "a=b; token=$token", @headers]) }

subtest 'a cookie stands in for the header' => sub {
    is $gateway->get('/', cookie())->status, 200, 'and passes';
    is $gateway->upstream->last_request->header('X-Scrubbe-Email'), $user->{email},
      'as its user';
    is_success $gateway->get('/api/v1/auth/me', cookie()), 200, 'at the API too';

    is_refused $gateway, [GET => '/', headers => [Cookie => "token=$_"]], 401, 'a bad one'
      for '', 'wrong', $user->{refreshToken};
    is_refused $gateway, [GET => '/', cookie(), $_ => 'wrong'], 401, "a bad $_ decides"
      for qw(bearer key);
    is_refused $gateway, [GET => $_, cookie()], 401, "not at $_" for qw(/header /keys);
};

subtest 'a token in the URL outlives the query string' => sub {
    is $gateway->get("$_?token=$token")->status, 200, $_ for qw(/url/try /url/asked);
    is_refused $gateway, [GET => "/url/other?token=$token"], 401,
      'but not where that source is off';
};

subtest 'a cookie authorizes no write from another site' => sub {
    my %foreign = (
        'another origin' => \@foreign,
        'another port'   => [Origin           => 'http://127.0.0.1:1'],
        'a hidden origin' => [Origin          => 'null'],
        'cross-site'     => ['Sec-Fetch-Site' => 'cross-site'],
        'a sibling host' => ['Sec-Fetch-Site' => 'same-site', @foreign],
    );

    is_refused $gateway, [POST => '/', cookie(@{ $foreign{$_} })], 403, $_
      for sort keys %foreign;
    is_refused $gateway, [$_ => '/', cookie(@foreign)], 403, $_ for qw(PUT PATCH DELETE);
    is_refused $gateway, [POST => $_, cookie(@foreign)], 403, "at $_"
      for qw(/named /any /asked /api/v1/apikey/createapikey /api/v1/auth/logout);

    my %allowed = (
        'a read'           => [GET  => '/', cookie(@foreign)],
        'its own origin'   => [POST => '/', cookie(@own)],
        'same-origin'      => [POST => '/', cookie('Sec-Fetch-Site' => 'same-origin')],
        'no browser'       => [POST => '/', cookie()],
        'a Bearer header'  => [POST => '/', cookie(@foreign), bearer => $token],
        'an origin that scrubbe_cors names' =>
          [POST => '/named', cookie(Origin => 'https://app.example.com')],
    );

    is $gateway->request(@{ $allowed{$_} })->status, 200, "but $_ passes"
      for sort keys %allowed;
};

subtest 'WebSockets' => sub {
    my %allowed = (
        'a header' => ['/live', bearer => $token, headers => [upgrade_headers()]],
        'a cookie' => ['/live', cookie(upgrade_headers(), @own)],
        'the URL, from anywhere' =>
          ["/live/url?token=$token", headers => [upgrade_headers(), @foreign]],
    );

    for my $name (sort keys %allowed) {
        my $connection = $gateway->begin(GET => @{ $allowed{$name} });
        my $response   = $connection->response;

        is $response->status,                    101,     "a token in $name";
        is $response->header('RateLimit-Limit'), 200,     'is counted';
        is echo_of($connection, 'hello'),        'hello', 'and messages flow';
        is $streams->last_request->header('X-Scrubbe-Email'), $user->{email},
          'for its user';
    }

    is_failure $gateway->get('/live', headers => [upgrade_headers()]), 401, 'no token';
    is_failure $gateway->get('/live', cookie(upgrade_headers(), @foreign)), 403,
      "a cookie from another site's page";
    is scalar $streams->take, 0, 'the upstream got neither';
};

subtest 'server-sent events' => sub {
    my $connection = $gateway->begin(GET => '/live', cookie());
    my $received   = '';

    $received .= $connection->bytes // last until $received =~ /first/;
    like $received, qr/RateLimit-Limit: 200\r\n.*data: first\n\n/s,
      'come while the response is still open';

    $streams->take;
    is_failure $gateway->get('/live'), 401, 'no token';
    is scalar $streams->take, 0, 'the upstream got nothing';
};

subtest "the module's log lines do not quote a token from the URL" => sub {
    for my $path (qw(/logged/text /logged/limit)) {
        my $url = "$path?token=$token";

        is_refused $gateway, [GET => $url, headers => [Referer => $url]], 500, $path;
        like $gateway->logs, qr/scrubbe: .* location: "$path"$/m, 'names the location';
    }

    is_deeply [grep { /scrubbe: .*\Q$token/ } split /\n/, $gateway->logs], [],
      'and no token';
};

done_testing;
