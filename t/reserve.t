# A user whose quota is gone can still defend their account.
# Also runs on a Cluster.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use MIME::Base64 qw(decode_base64url);

my $KEYS = '/api/v1/apikey';
my $ME   = '/api/v1/auth/me';

my $GROUPS = <<'END';
    scrubbe_limit_group global limit=2 window=1h;
    scrubbe_limit_group plan limit=$plan window=1h;
    scrubbe_limit_group recovery limit=2;
    scrubbe_token_lifetime grace=0s;
    map $scrubbe_email $plan { default 1; }
END

my $gateway = Scrubbe::Gateway->new(http => $GROUPS, locations => <<'END');
    location /plan/ { scrubbe_api auth; scrubbe_limit global plan; }
END

sub bearer ($login) { return (bearer => $login->{accessToken}) }

sub used_up ($user = $gateway->signed_in_user) {
    1 while $gateway->get('/', bearer($user))->status != 429;
    return $user;
}

sub reserve_of ($login) {
    my $sid = from_json(decode_base64url((split /[.]/, $login->{accessToken})[1]))->{sid};
    return "limits/scrubbe.reserve/$sid";
}

sub refresh ($login) { return $gateway->auth('refresh-token' => { %$login{refreshToken} }) }

sub while_full ($function) {
    my @nodes = $ENV{SCRUBBE_CLUSTER} ? $gateway->redis->nodes : $gateway->redis;

    $_->command(qw(CONFIG SET maxmemory 1)) for @nodes;
    $function->();
    $_->command(qw(CONFIG SET maxmemory 0)) for @nodes;
    return;
}

subtest 'the reserve stands in for the quota' => sub {
    my $user = $gateway->signed_in_user(roles => ['ADMIN']);
    my $key  = $gateway->create_key($user, scopes => ['scrubbe:admin']);

    is $gateway->admin(GET => reserve_of($user))->data->{count}, 0, 'only once that is gone';
    used_up($user);

    is join(' ', map { $gateway->get('/api/v1/admin/users', key => $key->{key})->status } 1 .. 3), '200 200 429',
      'and not for a key';

    my $list = $gateway->get("$KEYS/apikeys", bearer($user));

    is_success $list, 200, 'keys are listed';
    is_deeply [map { $list->header($_) } qw(RateLimit-Remaining RateLimit-Policy Retry-After)], [0, '2;w=3600', undef],
      'with the headers of the quota';
    is_success $gateway->post("$KEYS/$key->{id}/revoke", bearer($user)), 200, 'and revoked';
    is_success $gateway->get('/api/v1/admin/users', bearer($user)),      200, 'an admin administers';
    is_success refresh($user),                                           200, 'a token is refreshed';
    is_success $gateway->auth('change-password' => { currentPassword => $user->{password}, newPassword => 'a new one' },
        bearer($user)), 200, 'the password is changed';

    is $gateway->admin(GET => reserve_of($user))->data->{count}, 5, 'each took one';
    is_refused $gateway, [GET => '/', bearer($user)], 429, 'the service is still refused';
};

subtest 'it is 20 for each login' => sub {
    my $thief     = used_up;
    my @responses = burst(([$gateway, GET => $ME, bearer($thief)]) x 30);

    is_deeply count_statuses(@responses), { 200 => 20, 429 => 10 }, 'exactly';

    my $refused = $gateway->get($ME, bearer($thief));

    is $refused->header('RateLimit-Policy'), '2;w=3600', 'then the quota refuses';
    cmp_ok $refused->header('Retry-After'), '>', 900, 'with its own wait';
    is_success $gateway->get($ME, bearer($gateway->login($thief))), 200, 'a new login has its own';

    $gateway->admin(DELETE => reserve_of($thief));
    is_success $gateway->get($ME, bearer($thief)), 200, 'an admin can reset it';
};

subtest 'it stands in for all groups of scrubbe_limit, and no others' => sub {
    my $user = $gateway->signed_in_user;

    is $gateway->get('/plan/me', bearer($user))->status, 200, 'past a limit from a variable' for 1 .. 3;
    is $gateway->admin(GET => "limits/global/$user->{id}")->data->{count}, 1, 'the other group is not charged';

    my @guess = ('change-password' => { currentPassword => 'a guess', newPassword => 'a new one' },
        bearer(used_up), from => fresh_address());

    is join(' ', map { $gateway->auth(@guess)->status } 1 .. 3), '401 401 429', "a route's own group still counts";
};

subtest 'a reused refresh token ends its login, whatever the limits say' => sub {
    my $rotated = sub {
        my $user = $gateway->signed_in_user;
        my $next = refresh($user)->data;

        # Redis hears that the successor was sent before it answers this.
        $gateway->get($ME, bearer($next));
        return ($user, $next);
    };
    my $is_ended = sub ($user, $next, $name) {
        like refresh($user)->message, qr/already used/, $name;
        like $gateway->get($ME, bearer($next), from => fresh_address())->message, qr/revoked/, 'the successor is void';
    };

    my @login = $rotated->();

    used_up($login[0]);
    $is_ended->(@login, 'with the quota gone');

    @login = $rotated->();
    1 while $gateway->get($ME, bearer($login[1]))->status != 429;

    is_failure refresh($login[1]), 429, 'with the reserve gone too, the current token waits' for 1, 2;
    $is_ended->(@login, 'and the old one is noticed');

    @login = $rotated->();
    while_full sub { $is_ended->(@login, 'and while Redis is full') };
};

subtest 'a Redis that is too full to count keeps nobody from revoking' => sub {
    my $admin = $gateway->signed_in_user(roles => ['ADMIN']);
    my $user  = $gateway->signed_in_user;
    my $key   = $gateway->create_key($user);
    my @user  = ("/api/v1/admin/users/$user->{id}", json => { isActive => \0 });

    while_full sub {
        is_success $gateway->get("$KEYS/apikeys", bearer($user)),            200, 'keys are listed';
        is_success $gateway->post("$KEYS/$key->{id}/revoke", bearer($user)), 200, 'and revoked';
        is_failure $gateway->request(PATCH => @user, bearer($user)),         403, 'a user is still no admin';
        is_success $gateway->request(PATCH => @user, bearer($admin)),        200, 'an admin disables a user';
        is_failure $gateway->get("$KEYS/apikeys", bearer($user), from => fresh_address()), 401, 'who is then refused';
    };
};

subtest 'its configuration' => sub {
    my $most = join '', map { "scrubbe_limit_group g$_ limit=1 window=1m;" } 1 .. 55;

    $gateway->reload(http => "$GROUPS $most scrubbe_limit_group scrubbe.reserve limit=1;");

    my $user = used_up;
    is join(' ', map { $gateway->get($ME, bearer($user))->status } 1, 2), '200 429',
      'can be changed, beside the most groups that there may be';

    my %mistake = (
        'scrubbe_limit scrubbe.reserve;'                    => qr/applies limit group "scrubbe.reserve" by itself/,
        'scrubbe_limit_group scrubbe.reserve key=$host;'    => qr/counts by login/,
        'scrubbe_limit_group scrubbe.other limit=1 window=1m;' => qr/invalid group name/,
    );

    like(($gateway->configure(http => "$GROUPS $_")->test_config)[1], $mistake{$_}, $_) for sort keys %mistake;
};

done_testing;
