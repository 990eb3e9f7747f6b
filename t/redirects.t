# Internal redirects: each group counts once, and the new location's rules apply.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::Quota qw(is_counted_once);

my $upstream = Scrubbe::Upstream->new(
    respond => sub ($request) {
        my ($target) = $request->uri =~ m{\A/accel(/.*)};
        return (status => 503, headers => ['Retry-After' => 7200]) if $request->uri eq '/busy';
        return (status => 401, headers => ['WWW-Authenticate' => 'Basic realm="app"'])
          if $request->uri eq '/who';
        return (status => 404) if $request->uri =~ m{\A/intercept};
        return                 if !$target;
        return (headers =>
              ['X-Accel-Redirect' => $target, 'Cache-Control' => 'max-age=60']);
    });

my $gateway = Scrubbe::Gateway->new(
    upstream => $upstream,
    files    => { 'index.html' => 'index', 'admin.html' => 'for admins' },
    http     => <<'END', locations => <<'END');
    scrubbe_limit_group second limit=5 window=1h;
    scrubbe_limit_group single limit=1 window=1h;
END
    root %DIR%;

    location = /admin.html { scrubbe_require_role ADMIN; }
    location /admins       { scrubbe_require_role ADMIN; proxy_pass http://app; }
    location @admins       { scrubbe_require_role ADMIN; proxy_pass http://app; }
    location @app          { proxy_pass http://app; }
    location @public       { scrubbe_auth off; proxy_pass http://app; }

    location /index/         { alias %DIR%/; }
    location /index-admins/  { index /admin.html; }
    location /try            { try_files /none /app; }
    location /try-admins     { try_files /none /admins; }
    location /named          { try_files /none @app; }
    location /named-admins   { try_files /none @admins; }
    location /rewrite        { rewrite ^ /app last; }
    location /rewrite-admins { rewrite ^ /admins last; }
    location /missing        { error_page 404 = /app; }
    location /missing-admins { error_page 404 = /admins; }
    location /chain          { try_files /none /missing; }

    location /intercept {
        proxy_intercept_errors on;
        error_page 404 = /index.html;
        proxy_pass http://app;
    }

    location /open-try     { scrubbe_auth off; try_files /none @app; }
    location /open-rewrite { scrubbe_auth off; rewrite ^ /app last; }
    location /open-missing { scrubbe_auth off; error_page 404 = /app; }
    location /to-public    { try_files /none @public; }

    location /to-second { try_files /none @second; }
    location @second    { scrubbe_limit global second; proxy_pass http://app; }

    location /page-401 { error_page 401 /page; proxy_pass http://app; }
    location /sign-in  { error_page 401 = @sign_in; proxy_pass http://app; }
    location /page-403 {
        scrubbe_require_role ADMIN;
        error_page 403 /page;
        proxy_pass http://app;
    }
    location /shut-page { error_page 401 /index.html; proxy_pass http://app; }
    location = /page    { scrubbe_auth off; try_files /index.html =404; }
    location @sign_in   { return 302 https://example.com/sign-in; }

    location /page-429 {
        scrubbe_limit single;
        error_page 429 @slow_down;
        proxy_pass http://app;

        location /page-429/recursive {
            recursive_error_pages on;
            proxy_pass http://app;
        }
    }
    location /app-429 { scrubbe_limit single; error_page 429 /busy; proxy_pass http://app; }
    location /app-503 { error_page 503 /busy; proxy_pass http://app; }
    location /app-401 { error_page 401 /who; proxy_pass http://app; }
    location ~ ^/(busy|who) { scrubbe_auth off; proxy_pass http://app; }
    location @slow_down { scrubbe_limit single; try_files /index.html =404; }
END

my $user  = $gateway->signed_in_user;
my @user  = (bearer => $user->{accessToken});
my @admin = (bearer => $gateway->signed_in_user(roles => ['ADMIN'])->{accessToken});
my @key   = (key    => $gateway->create_key($user)->{key});

subtest 'a redirected request counts once' => sub {
    for my $path (
        qw(/index/ /try /named /rewrite /missing /chain /intercept /accel/app))
    {
        is_counted_once $gateway, [GET => $path, @user], 200, "$path by token";
        is_counted_once $gateway, [GET => $path, @key],  200, "$path by key";
    }
};

subtest "the new location's rules apply" => sub {
    for my $path (
        qw(/index-admins/ /try-admins /named-admins /rewrite-admins /missing-admins))
    {
        is_refused $gateway, [GET => $path, @user], 403, "$path, not an admin";
        is_counted_once $gateway, [GET => $path, @admin], 200, "$path, an admin";
    }

    is_failure $gateway->get('/accel/admin.html', @user), 403,
      "X-Accel-Redirect, less the upstream's Cache-Control";
    is $gateway->get('/accel/admin.html', @admin)->body, 'for admins',
      'X-Accel-Redirect, an admin';
};

subtest 'from a public location to a protected one' => sub {
    for my $path (qw(/open-try /open-rewrite /open-missing)) {
        is_refused $gateway, [GET => $path], 401, $path;
        is_counted_once $gateway, [GET => $path, @user], 200, "$path by token";
    }
};

subtest 'the identity follows the request, once' => sub {
    for my $path (qw(/named /chain /to-public /accel/app)) {
        $gateway->get($path, @key, headers => ['X-Scrubbe-Email' => 'forged']);
        my $request = $upstream->last_request;

        is $request->header('X-Scrubbe-Email'), $user->{email}, $path;
        is $request->header('X-API-Key'),       undef,          "$path: no key";
    }
};

subtest 'a group that only the new location has' => sub {
    my $response = $gateway->get('/to-second', @user);

    is $response->header('RateLimit-Policy'), '200;w=900, 5;w=3600', 'is listed';
    is $response->header('RateLimit-Remaining'), 4,                  'and counts';
};

subtest 'error_page takes over from the JSON' => sub {
    $upstream->take;

    my $response = is_counted_once $gateway, [GET => '/page-401'], 401, 'a 401';
    is $response->body, 'index', "with the operator's page";
    is $response->header('WWW-Authenticate'), 'Bearer realm="api"', 'one challenge';

    $response = is_counted_once $gateway, [POST => '/sign-in', body => 'x'], 302,
      'a redirect';
    is $response->header('WWW-Authenticate'), undef, 'with no challenge';

    $response = is_counted_once $gateway, [GET => '/page-403', @user], 403, 'a 403';
    is $response->body,        'index', "with the operator's page";
    is scalar $upstream->take, 0,       'the upstream got nothing';

    is_refused $gateway, [GET => '/shut-page'], 401, 'a page that is protected too';
};

subtest 'the page for a 429 is not itself limited' => sub {
    is $gateway->get('/page-429', @user)->status, 200, 'the first request passes';
    $upstream->take;

    for my $path (qw(/page-429 /page-429/recursive)) {
        my $response = $gateway->get($path, @user);

        is $response->status, 429,     $path;
        is $response->body,   'index', "$path: the page";
        like $response->header('Retry-After'), qr/\A\d+\z/, "$path: Retry-After";
    }

    is scalar $upstream->take, 0, 'the upstream got nothing';
};

subtest "a server's rewrite runs once where no location matches" => sub {
    my $plain = $gateway->sibling(server => <<'END');
        root %DIR%;
        rewrite ^/(.*) /$1.html;
        location /api/ { scrubbe_auth on; }
END

    is $plain->get('/index')->body, 'index', 'the file is served';
};

subtest "an upstream's page for a refusal does not double its headers" => sub {
    my @other = (bearer => $gateway->signed_in_user->{accessToken});

    $upstream->take;
    is_deeply [$gateway->get('/app-401')->header_values('WWW-Authenticate')],
      ['Bearer realm="api"'], 'without a credential';
    is_deeply [map { $_->uri } $upstream->take], ['/who'], 'the upstream gave only its page';

    is $gateway->get('/app-429', @other)->status, 200, 'the first request passes';

    my $response = $gateway->get('/app-429', @other);
    is_deeply [$response->status, $response->header_values('Retry-After')],
      [429, $response->header('RateLimit-Reset')], 'over a limit';

    $gateway->redis->stop;

    $response = $gateway->get('/app-503', @other);
    is_deeply [$response->status, $response->header_values('Retry-After')], [503, 1],
      'in an outage';
};

done_testing;
