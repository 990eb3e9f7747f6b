# The life of a login: refresh, logout and change-password, on two gateways.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use List::Util  qw(uniq);
use Time::HiRes qw(sleep);

my $gateway = Scrubbe::Gateway->new(workers => 2);
my $other   = $gateway->sibling;
my $user    = $gateway->create_user;

sub refresh ($login, $through = $gateway) {
    return $through->auth('refresh-token', { refreshToken => $login->{refreshToken} });
}

sub access_status ($login, $through = $other) {
    return $through->get('/', bearer => $login->{accessToken}, from => fresh_address())
      ->status;
}

sub has_ended ($login, $name) {
    is_refused $other, [GET => '/', bearer => $login->{accessToken}], 401,
      "$name: the access token";
    return is_failure refresh($login, $other), 401, "$name: the refresh token";
}

subtest 'a refresh rotates both tokens' => sub {
    my $first    = $gateway->login($user);
    my $response = refresh($first);
    my $next     = $response->data;

    is_success $response, 200, 'refreshed';
    is $next->{expiresIn}, 900, 'expiresIn';
    isnt $next->{$_}, $first->{$_}, "a new $_" for qw(accessToken refreshToken);

    is access_status($next),  200, 'the new access token works';
    is access_status($first), 200, 'so does the old, until it expires';
    is_success refresh($next, $other), 200, 'and the new refresh token';

    is_failure refresh({ refreshToken => $next->{accessToken} }), 401,
      'an access token does not refresh';
    is_failure $gateway->auth('refresh-token', {}), 400, 'nor does none';
};

subtest 'five refreshes at once' => sub {
    my $json      = { refreshToken => $gateway->login($user)->{refreshToken} };
    my @responses = burst(map { [$_, POST => '/api/v1/auth/refresh-token', json => $json] }
          $gateway, $other, $gateway, $other, $gateway);

    is_deeply count_statuses(@responses), { 200 => 5 }, 'all succeed';
    is scalar uniq(map { $_->data->{refreshToken} } @responses), 1,
      'with the same successor';
    is access_status($_->data), 200, 'and a good access token' for @responses;
    is_success refresh($responses[-1]->data), 200, 'the successor refreshes';
};

subtest 'reuse after the grace time ends the login' => sub {
    my $brief     = $gateway->sibling(http => 'scrubbe_token_lifetime grace=1s;');
    my $bystander = $brief->login($user);
    my $stolen    = $brief->login($user);
    my $current   = refresh($stolen, $brief)->data;

    is access_status($current), 200, 'the successor works at first';
    wait_until 'the grace time is over', sub {
        sleep 0.2;
        return refresh($stolen, $brief)->status == 401;
    };

    has_ended $current, 'the successor';
    is access_status($bystander), 200, 'another login of the user goes on';
};

subtest 'refreshing does not prolong a login past its end' => sub {
    my $brief = $gateway->sibling(
        http => 'scrubbe_token_lifetime access=3s refresh=3s login=3s grace=1s;');
    my $started = time;
    my $login   = $brief->login($user);

    wait_until 'the login ends', sub {
        sleep 0.2;
        my $next = refresh($login, $brief)->data or return 1;
        $login = $next;
        return 0;
    };

    cmp_ok time - $started, '>=', 2, 'it lasted its time';
    has_ended $login, 'the last pair';
};

subtest 'logout' => sub {
    my $bystander = $gateway->login($user);
    my %ways      = (
        'the refresh token' =>
          sub ($old, $new) { (json => { refreshToken => $new->{refreshToken} }) },
        'a rotated refresh token' =>
          sub ($old, $new) { (json => { refreshToken => $old->{refreshToken} }) },
        'only a Bearer header' => sub ($old, $new) { (bearer => $new->{accessToken}) },
        'a refresh token and a stale Bearer header' => sub ($old, $new) {
            (json => { refreshToken => $new->{refreshToken} }, bearer => 'a.b.c');
        },
    );

    for my $way (sort keys %ways) {
        my $old = $gateway->login($user);
        my $new = refresh($old)->data;

        is_success $gateway->post('/api/v1/auth/logout', $ways{$way}->($old, $new)),
          200, "with $way";
        has_ended $old, 'the old pair';
        has_ended $new, 'the new pair';
    }

    is access_status($bystander), 200, 'another login of the user goes on';
    is_failure $gateway->auth(logout => { refreshToken => 'a.b.c' }), 401,
      'a made-up token logs no one out';
};

subtest 'change-password' => sub {
    my $here      = $gateway->signed_in_user;
    my $elsewhere = $gateway->login($here);
    my $key       = $gateway->create_key($here);
    my %json = (currentPassword => $here->{password}, newPassword => 'a new password');

    my $change = sub (%changed) {
        return $gateway->auth('change-password', { %json, %changed },
            bearer => $here->{accessToken});
    };

    is_failure $gateway->auth('change-password', \%json), 401, 'needs a token';
    is_failure $gateway->auth('change-password', \%json, key => $key->{key}), 401,
      'an API key will not do';
    like $change->(currentPassword => 'not the password')->status, qr/\A40[013]\z/,
      'needs the current password';
    is_failure $change->(newPassword => 'short'), 400, 'and a long enough new one';
    is access_status($elsewhere), 200, 'those refusals ended nothing';

    is_success $change->(), 200, 'changed';
    has_ended $elsewhere, 'the other login';
    is access_status($here), 200, 'this login goes on';
    is_success refresh($here), 200, 'and refreshes';
    is $other->get('/', key => $key->{key})->status, 200, 'keys go on';

    is_failure $other->auth(login => { %$here{qw(email password)} }), 401,
      'the old password is gone';
    ok $other->login({ %$here, password => $json{newPassword} }), 'the new one works';
};

subtest 'lost data lets no one in' => sub {
    my $login = $gateway->login($user);
    $gateway->redis->flush;
    has_ended $login, 'after FLUSHALL';
};

done_testing;
