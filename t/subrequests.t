# Subrequests skip nginx's access phase, and are checked all the same.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::Quota qw(is_counted_once);

my $gateway = Scrubbe::Gateway->new(
    files => {
        'sign-in.html' => 'sign in',
        'secret.txt'   => 'secret',
        'page.shtml'   => join '|',
        map { qq{<!--# include virtual="$_" -->} } qw(/secret.txt /app /admins),
    },
    http => 'scrubbe_limit_group single limit=1 window=1h;', locations => <<'END');
    root %DIR%;

    location = /check        { internal; return 204; }
    location = /check-admin  { internal; scrubbe_require_role ADMIN; return 204; }
    location = /check-single { internal; scrubbe_limit single; return 204; }
    location = /check-write {
        internal;
        scrubbe_require_scope incidents:read write=incidents:write;
        return 204;
    }
    location = /check-paged {
        internal;
        error_page 401 = /sign-in.html;
        return 204;
    }

    location /by/ {
        scrubbe_auth off;

        location /by/check  { auth_request /check; proxy_pass http://app; }
        location /by/admin  { auth_request /check-admin; proxy_pass http://app; }
        location /by/single { auth_request /check-single; proxy_pass http://app; }
        location /by/write  { auth_request /check-write; proxy_pass http://app; }
        location /by/paged  { auth_request /check-paged; proxy_pass http://app; }
        location /by/me     { auth_request /api/v1/auth/me; proxy_pass http://app; }

        location /by/page {
            auth_request /check;
            error_page 401 /sign-in.html;
            proxy_pass http://app;
        }
    }

    location /by-key {
        scrubbe_auth api_key;
        scrubbe_require_scope incidents:write;
        auth_request /by-token;
        proxy_set_header X-Variable $scrubbe_email;
        proxy_pass http://app;
    }
    location = /by-token {
        scrubbe_auth bearer;
        proxy_set_header X-Variable $scrubbe_email;
        proxy_pass http://app;
    }
    location = /there { scrubbe_auth api_key; try_files /none /and; }
    location = /and   { scrubbe_auth bearer; try_files /none /back; }
    location = /back  { scrubbe_auth api_key; proxy_pass http://app; }

    location /twice { satisfy any; auth_request /check; proxy_pass http://app; }

    location = /sign-in.html { scrubbe_auth off; }
    location = /secret.txt   { }
    location = /page.shtml   { scrubbe_auth off; default_type text/html; ssi on; }
    location /admins         { scrubbe_require_role ADMIN; proxy_pass http://app; }

    location /mirrored        { mirror /copy; proxy_pass http://app; }
    location /mirrored-admins { mirror /admins; proxy_pass http://app; }
    location /mirrored-open   { scrubbe_auth off; mirror /copy; proxy_pass http://app; }
    location = /copy          { internal; proxy_pass http://app; }

    location /checked-text  { scrubbe_auth off; auth_request /check; try_files /none @text; }
    location @text          { return 200 secret; }

    location /refused-text {
        scrubbe_auth off;
        auth_request /check;
        error_page 401 = @text;
    }
END

my $upstream = $gateway->upstream;
my $user     = $gateway->signed_in_user(roles => ['VIEWER']);
my @user     = (bearer => $user->{accessToken});

# The line is written when the request has ended, subrequests and all.
sub logged ($path) {
    return wait_until "$path is logged",
      sub { ($gateway->access_log =~ /^\w+ \Q$path\E (.*)\n/m)[0] };
}

subtest 'the target of auth_request really checks' => sub {
    for my $path (qw(/by/check /by/me /twice)) {
        my $response = is_refused $gateway, [GET => $path], 401, $path;
        is $response->header('WWW-Authenticate'), 'Bearer realm="api"',
          "$path: one challenge";

        is_counted_once $gateway, [GET => $path, @user], 200, "$path by token";
    }

    is is_refused($gateway, [GET => '/by/check', bearer => 'x'], 401, 'a bad token')
      ->message, 'Invalid token', 'the reason reaches the client';
    like is_refused($gateway, [GET => '/by/admin', @user], 403, 'a role')->message,
      qr/ADMIN/, 'and so does what is needed';

    is $gateway->get('/by/write', @user)->status, 200, 'a read';
    is_refused $gateway, [POST => '/by/write', @user, body => 'x'], 403,
      "write= goes by the client's method";
};

subtest 'the upstream behind auth_request gets the identity' => sub {
    $gateway->post('/by/check', body => 'text', key => $gateway->create_key($user)->{key},
        headers => ['X-Scrubbe-Email' => 'forged']);

    my $request = $upstream->last_request;
    is $request->header('X-Scrubbe-Email'), $user->{email}, 'the true one';
    is $request->header('X-API-Key'),       undef,          'without the key';
    is $request->body,                      'text',         'with the body';
};

subtest 'error_page' => sub {
    is_refused $gateway, [GET => '/by/paged'], 401,
      "the target's page, a 200, is not taken for consent";

    my $response = $gateway->get('/by/page');
    is $response->status, 401,       "the main request's page takes over";
    is $response->body,   'sign in', 'from the JSON';
};

subtest 'a limit behind auth_request' => sub {
    is $gateway->get('/by/single', @user)->status, 200, 'the first request passes';

    my $response = is_refused $gateway, [GET => '/by/single/2', @user], 429, 'the next';
    like $response->header('Retry-After'), qr/\A\d+\z/, 'with Retry-After';
    is logged('/by/single/2'), '429 limited', 'and is logged so';
};

subtest 'SSI' => sub {
    $upstream->take;

    my @from = (from => fresh_address());
    my $page = $gateway->get('/page.shtml', @from)->body;

    is $gateway->get('/', @from)->header('RateLimit-Remaining'), 198, 'counts once';
    is_deeply [map { from_json($_)->{message} =~ s/:.*//r } split /[|]/, $page],
      [('Authentication required') x 3], 'each part is refused';
    is scalar $upstream->take, 0, 'the upstream got nothing';

    like $gateway->get('/page.shtml', @user)->body,
      qr/\Asecret[|]upstream[|][{]"success": false/, 'each part has its own rules';
    is_deeply [map { $_->uri, $_->header('X-Scrubbe-Email') } $upstream->take],
      ['/app', $user->{email}], 'and gets the identity';
};

subtest 'mirror' => sub {
    my $arrived = sub ($path) {
        wait_until "$path is logged", sub { $gateway->access_log =~ /^GET $path /m };
        return { map { $_->uri => $_->header('X-Scrubbe-Email') } $upstream->take };
    };

    is_counted_once $gateway, [GET => '/mirrored', @user], 200, 'counts once';
    is_deeply $arrived->('/mirrored'),
      { map { $_ => $user->{email} } qw(/mirrored /copy) }, 'both get the identity';

    $gateway->get('/mirrored-open');
    is_deeply $arrived->('/mirrored-open'), { '/mirrored-open' => undef },
      'a protected mirror gets no anonymous request';

    $gateway->get('/mirrored-admins', @user);
    is logged('/mirrored-admins'), '200 ok', "its refusal is not the request's";
    is_deeply [map { $_->uri } $upstream->take], ['/mirrored-admins'], 'but holds';
};

subtest 'a subrequest that was refused does not vouch for "return"' => sub {
    is_failure $gateway->get('/refused-text'), 500, 'after auth_request';
    is $gateway->get('/checked-text', @user)->body, 'secret', 'an accepted one does';
};

subtest 'with a token and a key, each upstream is told of the one that was let in' => sub {
    my $viewer = $gateway->signed_in_user(roles => ['VIEWER']);
    my $owner  = $gateway->signed_in_user;
    my @both   = (bearer => $viewer->{accessToken},
        key => $gateway->create_key($owner, scopes => ['incidents:write'])->{key});

    $upstream->take;
    $gateway->get('/by-key', @both);

    is_deeply [map { [$_->uri, $_->header('X-Scrubbe-Email'), $_->header('X-Variable')] } $upstream->take],
      [['/by-token', ($viewer->{email}) x 2], ['/by-key', ($owner->{email}) x 2]],
      'around a subrequest';

    $gateway->get('/there', @both);
    is $upstream->last_request->header('X-Scrubbe-Email'), $owner->{email}, 'and after redirects';
};

subtest 'an outage behind auth_request' => sub {
    $gateway->redis->stop;

    my $response = is_refused $gateway, [GET => '/by/check', @user], 503, 'is a 503';
    is $response->header('Retry-After'), 1, 'with Retry-After';
};

done_testing;
