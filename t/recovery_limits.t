# The limit groups of account recovery.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::MailGateway;

my $gateway = Scrubbe::MailGateway->new(workers => 2);

# Each request is [ROUTE, BODY, OPTIONS...], by default from a new address.
sub statuses (@requests) {
    return join ' ', map { $gateway->auth(@$_)->status } @requests;
}

sub at_once ($count, $route, $json) {
    return count_statuses burst map {
        [$gateway, POST => "/api/v1/auth/$route", from => fresh_address(), json => $json]
    } 1 .. $count;
}

sub someone () { return (email => random_text(8) . '@example.com') }

subtest 'email: 3 a minute from an address' => sub {
    my @from = (from => fresh_address());

    is statuses(
        ['forgot-password' => { someone() }, @from],
        [resend_otp        => { someone() }, @from],
        [resend_otp        => { userId => 7 }, @from],
        [resend_otp        => { userId => 8 }, @from],
        ['forgot-password' => { someone() }, @from],
        [register          => { someone(), password => 'long enough' }, @from]),
      '200 200 200 429 429 201', 'resend_otp and forgot-password together';
};

subtest 'recovery: 10 in 15 minutes from an address' => sub {
    my @from     = (from => fresh_address());
    my @requests = (
        [register         => { someone(), password => 'long enough' },    @from],
        [verify_email     => { someone(), code     => '123456' },         @from],
        ['reset-password' => { token => 'x', password => 'long enough' }, @from],
    );

    is statuses(@requests[0, 1, 2, 1, 2, 1, 2, 1, 2, 1]), '201' . ' 401' x 9, 'ten pass';
    is statuses(@requests), '429 429 429', 'then none';

    my $login = $gateway->auth(login => { someone(), password => 'a guess' }, @from);
    is $login->header('RateLimit-Remaining'), 9, 'auth counts logins alone';
};

subtest 'recipient: 3 a minute from any number of addresses' => sub {
    my $user = $gateway->create_user;

    is_deeply at_once(12, 'forgot-password' => { email => $_ }), { 200 => 3, 429 => 9 }, $_
      for $user->{email}, 'nobody@example.com';

    $gateway->smtp->next_mail($user->{email}) for 1 .. 3;
    is $gateway->mail_count($user->{email}), 3, 'three mails went';
};

subtest 'every route that mails counts against the recipient' => sub {
    my $user = $gateway->register;
    my $id   = $gateway->record($user)->{id};

    my @requests = (
        [resend_otp        => { userId => $id }],
        ['forgot-password' => { email  => uc $user->{email} }],
        [resend_otp        => { %$user{email} }],
        [register          => { %$user{qw(email password)} }],
    );

    is statuses(([register => { %$user{email} }]) x 3), '400 400 400', 'a wrong body does not';
    is statuses(@requests[1, 2], @requests[1 .. 3]), '200 200 429 429 429', 'the others do';
    is statuses(($requests[0]) x 4), '200 200 200 429', 'an id has a count of its own';
    is statuses(([resend_otp => { userId => 'nobody' }]) x 4), '200 200 200 429',
      'an unknown id too';

    my @from = (from => fresh_address());
    $gateway->auth(@$_, @from) for @requests;
    is $gateway->auth(resend_otp => { someone() }, @from)->header('RateLimit-Remaining'), 2,
      'a refusal uses no quota of the address';
};

subtest 'no answer tells whose id it is' => sub {
    my $by_id = sub ($user) { return [resend_otp => { userId => $gateway->record($user)->{id} }] };
    my $by_email = sub ($user) { return ['forgot-password' => { %$user{email} }] };

    for my $kind (qw(create_user register)) {
        my ($named, $other, $guessed) = map { $gateway->$kind } 1 .. 3;

        statuses(($by_id->($named)) x 3);
        is statuses(($by_email->($named)) x 4), statuses(($by_email->($other)) x 4),
          "$kind: the right email is answered like a wrong one";

        statuses(($by_email->($guessed)) x 3);
        is statuses(($by_id->($guessed)) x 4), '200 200 200 429', 'nor does the other order tell';
    }

    my $user = $gateway->register;

    is statuses(($by_id->($user)) x 3, ([resend_otp => { %$user{email} }]) x 2), '200 200 200 200 200',
      'five more requests for one mailbox pass';
    wait_until 'three are dropped', sub { 3 == (() = $gateway->logs =~ /\Q$user->{email}\E was not sent: group/g) };
    $gateway->smtp->next_mail($user->{email}) for 1, 2;
    is $gateway->mail_count($user->{email}), 3, 'and it still gets only three mails';
};

subtest 'failed_login: 100 an hour for an account' => sub {
    my $user = $gateway->create_user;

    for my $email ($user->{email}, 'nobody@example.com') {
        my %guess = (email => $email, password => 'a guess');

        # All but the last few are put in directly, as each costs a hash.
        my %before = map { $_ => 1 } $gateway->redis->all_keys('*:failed_login');
        $gateway->auth(login => \%guess);
        my ($counter) = grep { !$before{$_} } $gateway->redis->all_keys('*:failed_login');
        $gateway->redis->command(INCRBY => $counter, 96);

        is_deeply at_once(8, login => \%guess), { 401 => 3, 429 => 5 }, $email;
    }

    my $locked = $gateway->try_login($user);
    is_failure $locked, 429, 'the right password is refused too';
    like $locked->header('RateLimit-Policy'), qr/\b100;w=3600\b/, 'by this group';

    $gateway->reset_password($gateway->reset_token($user));
    is $gateway->try_login($user, password => 'a new password')->status, 200,
      'a reset clears it';
};

subtest 'they are groups like the others' => sub {
    $gateway->reload(http => <<~'END');
        scrubbe_limit_group recipient    limit=100 window=1m;
        scrubbe_limit_group failed_login limit=2   window=1h;
        END

    my %nobody = someone();
    is_deeply at_once(25, 'forgot-password' => \%nobody), { 200 => 20, 429 => 5 },
      'recipient_daily: 20';
    like $gateway->auth(resend_otp => \%nobody)->header('RateLimit-Policy'),
      qr/\b20;w=86400\b/, 'a day';

    my $user  = $gateway->create_user;
    my $good = [login => { %$user{qw(email password)} }];
    my $wrong = [login => { %$user{email}, password => 'a guess' }];

    is statuses(($good) x 3, ($wrong) x 3), '200 200 200 401 401 429',
      'only failed logins count';

    $gateway->admin(PATCH => "users/$user->{id}", json => { %$user{password} });
    is statuses($good), 200, "an admin's new password clears them";
};

subtest 'a wrong currentPassword is a failed login' => sub {
    my $user   = $gateway->signed_in_user;
    my @bearer = (bearer => $user->{accessToken});
    my $guess  = sub ($password) { return { currentPassword => $password, newPassword => 'a new password' } };

    is_deeply count_statuses(burst(map {
        [$gateway, POST => '/api/v1/auth/change-password', @bearer, from => fresh_address(), json => $guess->('a guess')]
    } 1 .. 6)), { 401 => 2, 429 => 4 }, 'from any number of IP addresses';

    is statuses(['change-password' => $guess->($user->{password}), @bearer]), 429, 'then the right one is refused';
    is $gateway->try_login($user)->status, 429, 'at the login too';

    my $owner = $gateway->signed_in_user;
    my $thief = $gateway->login($owner);

    is statuses((['change-password' => $guess->('a guess'), bearer => $thief->{accessToken}]) x 3), '401 401 429',
      "a thief's login uses up the account's count";
    is statuses(['change-password' => $guess->($owner->{password}), bearer => $owner->{accessToken}]), 200,
      "but the owner's can still change the password";
    is $gateway->try_login($owner, password => 'a new password')->status, 200, 'which clears the count';

    my $locked = $gateway->signed_in_user;

    $gateway->try_login($locked, password => 'a guess') for 1, 2;
    is statuses(map { ['change-password' => $guess->($_), bearer => $locked->{accessToken}] } 'one', 'two', $locked->{password}),
      '429 429 429', 'a locked account gives a login no more guesses than the limit';
};

done_testing;
