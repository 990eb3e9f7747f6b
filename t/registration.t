# register, verify_email and resend_otp.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::MailGateway;

my $gateway = Scrubbe::MailGateway->new(
    workers => 2,
    http    => 'scrubbe_limit_group recipient limit=100 window=1m;');
my ($redis, $smtp) = ($gateway->redis, $gateway->smtp);

sub wrong_code ($user) { return sprintf '%06d', ($user->{code} + 1) % 1_000_000 }

sub at_once ($route, @bodies) {
    return burst map {
        [$gateway, POST => "/api/v1/auth/$route", from => fresh_address(), json => $_]
    } @bodies;
}

sub answer_to (@request) { return $gateway->auth(@request)->raw =~ s/^Date: .*//mr }

sub lives_for ($key, $seconds, $name) {
    my $ttl = $redis->command(TTL => $key);
    return ok $ttl > $seconds - 100 && $ttl <= $seconds, "$name: $ttl s";
}

sub expire (@keys) {
    for my $key (@keys) {
        $redis->command(PEXPIRE => $key, 1);
        wait_until "$key expires", sub { !$redis->command(EXISTS => $key) };
    }
    return;
}

subtest 'register, verify, login' => sub {
    my %user = (email => 'new@example.com', password => 'my own password');

    is_success $gateway->auth(register => {
        %user, email => ' New@Example.com', firstName => "Zo\x{eb}", lastName => 'User',
        id => 'chosen', roles => ['ADMIN'], emailVerified => \1,
    }), 201, 'registering';

    $user{code} = $smtp->next_mail($user{email})->{code};
    like $user{code}, qr/^\d{6}$/, 'mails six digits';

    my $early = $gateway->try_login(\%user);
    is_failure $early, 403, 'a login before verifying';
    like $early->message, qr/not verified/, 'is told why';
    is $gateway->try_login(\%user, password => 'a guess')->status, 401, 'a guess is not';

    my $verified = $gateway->verify(\%user, code => " $user{code} ");
    is_success $verified, 200, 'verifying';
    ok !$verified->data->{needsPassword}, 'keeps the password';

    my $stored = $gateway->login(\%user)->{user};
    is_deeply [@$stored{qw(email firstName roles)}], [$user{email}, "Zo\x{eb}", ['VIEWER']],
      'the roles are the directive\'s';
    isnt $stored->{id}, 'chosen', 'and the id the gateway\'s';

    is_failure $gateway->verify(\%user), 401, 'a used code';
};

subtest 'register, resend, verify, login' => sub {
    for my $by (qw(email userId)) {
        my $user = $gateway->register;
        my %name = ($by => $by eq 'email' ? $user->{email} : $gateway->record($user)->{id});
        my $code = $user->{code};

        # Once in a million times the next code is the same.
        while ($code eq $user->{code}) {
            is_success $gateway->auth(resend_otp => \%name), 200, "resending by $by";
            $code = $smtp->next_mail($user->{email})->{code};
        }

        is_failure $gateway->verify($user), 401, 'replaces the code';
        is_success $gateway->auth(verify_email => { %name, code => 0 + $code }), 200,
          'the new one works, as a number too';
        is $gateway->try_login($user)->status, 200, 'and so does the password';
    }
};

subtest 'wrong fields are named' => sub {
    my %good = (email => 'fields@example.com', password => 'long enough');

    for my $case (
        [register     => email     => { %good, email => "a\@example.com\r\nBcc: b\@example.com" }],
        [register     => email     => { %good, email => 'a@example.com>,<b@example.com' }],
        [register     => password  => { %good, password  => 'short' }],
        [register     => firstName => { %good, firstName => "A\r\nBcc: b\@example.com" }],
        [resend_otp   => email     => {}],
        [resend_otp   => userId    => { userId => [] }],
        [verify_email => email     => { code   => '123456' }],
        [verify_email => code      => \%good],
        [verify_email => code      => { %good, code => 1_000_000 }],
        [verify_email => password  => { %good, code => '123456', password => 'short' }],
      )
    {
        my ($route, $field, $json) = @$case;
        my $response = $gateway->auth($route, $json);

        like $response->status . ' ' . $response->message, qr/^400 $field /, "$route: $field";
    }

    is $gateway->mail_count($_), 0, "$_ got nothing" for $good{email}, 'b@example.com';
};

subtest 'no answer says whether an address is known' => sub {
    my ($owner, $pending) = ($gateway->create_user, $gateway->register);
    my @emails = ($owner->{email}, $pending->{email}, 'nobody@example.com');
    my @ids    = ($owner->{id}, $gateway->record($pending)->{id}, 'nobody');

    my $all_alike = sub ($route, @bodies) {
        my ($first, @others) = map { answer_to($route, $_) } @bodies;
        return is_deeply \@others, [($first) x @others], "$route, byte for byte";
    };

    my @names = ((map { { email => $_ } } @emails), map { { userId => $_ } } @ids);

    $all_alike->(verify_email => map { +{ %$_, code => wrong_code($pending) } } @names);
    $all_alike->(resend_otp   => @names);
    is $gateway->mail_count($_), 0, "$_ is sent no code" for @emails[0, 2];

    $all_alike->(register => map { { email => $_, password => 'some password' } } @emails);
};

subtest 'registering a taken address changes nothing for its owner' => sub {
    my $owner    = $gateway->signed_in_user;
    my $before   = $gateway->record($owner);
    my $token    = $gateway->reset_token($owner);
    my $stranger = $gateway->register(email => $owner->{email}, firstName => 'Stranger');

    like $stranger->{mail}{text}, qr/already has an account/, 'the owner is told';
    is $stranger->{code}, undef, 'and gets no code';
    is $gateway->try_login($stranger)->status, 401, 'the stranger\'s password fails';
    is $gateway->try_login($owner)->status,    200, 'the owner\'s works';
    is $gateway->get('/', bearer => $owner->{accessToken})->status, 200, 'as do logins';
    is_deeply $gateway->record($owner), $before, 'the record is the same';
    is_success $gateway->reset_password($token), 200, 'and a reset link still works';
};

subtest 'two register one address: either could be its owner' => sub {
    for my $resend (0, 1) {
        my $first  = $gateway->register(firstName => 'First');
        my $later = $gateway->register(firstName => 'Second', %$first{email});

        like $later->{mail}{text}, qr/more than one password/, 'the mail warns';
        $later->{code} = $gateway->new_code($later) if $resend;

        my $verified = $gateway->verify($later);
        is_success $verified, 200, 'the owner verifies';
        ok $verified->data->{needsPassword}, 'and is told to choose a password';
        is $gateway->try_login($_)->status, 401, "$_->{firstName}'s password fails"
          for $first, $later;

        is_deeply [$gateway->record($first)->@{qw(firstName lastName)}], ['', 'User'],
          'a disputed name is dropped';

        $gateway->reset_password($gateway->reset_token($first), 'the owner\'s own');
        is $gateway->try_login($first, password => 'the owner\'s own')->status, 200,
          'a reset lets the owner in';
    }
};

subtest 'two register one address at once, on two gateways' => sub {
    my @gateways = ($gateway, $gateway->sibling);

    for my $round (1 .. 3) {
        my @users = map { { email => "race-$round\@example.com", password => "password $_" } } 0, 1;

        burst map {
            [$gateways[$_], POST => '/api/v1/auth/register', from => fresh_address(), json => $users[$_]]
        } 0, 1;
        $smtp->next_mail($_->{email}) for @users;

        ok $gateway->verify($users[0], code => $gateway->new_code($users[0]))->data->{needsPassword},
          'neither goes unseen';
    }
};

subtest 'a stranger cannot take the dispute back' => sub {
    my $stranger = $gateway->register;

    $gateway->register(%$stranger{email});
    $gateway->register(%$stranger{qw(email password)});

    is_success $gateway->verify($gateway->register(%$stranger{qw(email password)})), 200,
      'the owner verifies';
    is $gateway->try_login($stranger)->status, 401, 'the stranger\'s password fails';
};

subtest 'an admin verifies a registration' => sub {
    my $change = sub ($user, %json) {
        $gateway->admin(PATCH => 'users/' . $gateway->record($user)->{id}, json => \%json);
    };
    my $contested = sub () {
        my $stranger = $gateway->register;
        $gateway->register(%$stranger{email});
        return $stranger;
    };

    for my $json ({ emailVerified => \1 }, { email => 'vouched@example.com' }) {
        my $stranger = $contested->();

        ok $change->($stranger, %$json)->data->{emailVerified}, 'by ' . join '', keys %$json;
        is $gateway->try_login({ %$stranger, %$json })->status, 401, 'a disputed password goes';
    }

    my $user = $contested->();

    $change->($user, emailVerified => \1, password => 'set by the admin');
    $change->($user, email         => 'settled@example.com');
    ok $gateway->login({ email => 'settled@example.com', password => 'set by the admin' }),
      'a new one ends the dispute';
};

subtest 'a password that comes with the code is the only one' => sub {
    for my $owner_registers (0, 1) {
        my $stranger = $gateway->register;
        my %owner    = (%$stranger{email}, password => 'the owner\'s own');

        $gateway->register(%owner) if $owner_registers;
        $owner{code} = $gateway->new_code(\%owner);

        ok !$gateway->verify(\%owner, %owner{password})->data->{needsPassword}, 'verifying';
        is $gateway->try_login($stranger)->status, 401, 'the stranger\'s password fails';
        is $gateway->try_login(\%owner)->status,   200, 'the owner\'s works';
    }
};

subtest 'a reset takes an address from a stranger' => sub {
    my $stranger;
    my %key = $gateway->keys_added_by(sub { $stranger = $gateway->register });

    is_success $gateway->reset_password($gateway->reset_token($stranger)), 200, 'resetting';
    is $gateway->try_login($stranger)->status, 401, 'the stranger\'s password fails';
    is $gateway->try_login($stranger, password => 'a new password')->status, 200,
      'the owner is verified';
    is_failure $gateway->verify($stranger, password => 'a third password'), 401,
      'the code is void';
    is $redis->command(TTL => $key{$_}), -1, "the $_ key no longer expires" for qw(user email);
};

subtest 'the same person registers again' => sub {
    my $first = $gateway->register(firstName => 'Typo');
    my $again = $gateway->register(%$first{qw(email password)}, firstName => 'Right');

    is_success $gateway->verify($again), 200, 'verifying';
    is $gateway->login($again)->{user}{firstName}, 'Right', 'keeps password and new name';

    my %user = (email => 'double-click@example.com', password => 'clicked four times');
    is_deeply count_statuses(at_once(register => (\%user) x 4)), { 201 => 4 }, 'at once too';

    $smtp->next_mail($user{email}) for 1 .. 4;
    $gateway->verify(\%user, code => $gateway->new_code(\%user));
    is $gateway->try_login(\%user)->status, 200, 'keeps the password';
};

subtest 'a code takes five wrong tries, and one right one' => sub {
    for my $case ([4 => 200], [5 => 401]) {
        my ($tries, $status) = @$case;
        my $user = $gateway->register;

        is_deeply count_statuses(
            at_once(verify_email => ({ %$user{email}, code => wrong_code($user) }) x $tries)),
          { 401 => $tries }, "$tries wrong ones";
        is $gateway->verify($user)->status, $status, 'then the right one';
    }

    my $user = $gateway->register;
    $gateway->verify($user, code => wrong_code($user)) for 1 .. 4;
    $user->{code} = $gateway->new_code($user);
    $gateway->verify($user, code => wrong_code($user)) for 1 .. 4;

    is_deeply count_statuses(at_once(verify_email => ({ %$user{qw(email code)} }) x 20)),
      { 200 => 1, 401 => 19 }, 'a new code has new tries, and works once in a race';
};

subtest 'an admin\'s change voids a code' => sub {
    for my $change ({ password => 'set by an admin' }, { email => 'moved@example.com' }) {
        my $user = $gateway->register;
        my $id   = $gateway->record($user)->{id};

        $gateway->admin(PATCH => "users/$id", json => $change);
        is_failure $gateway->auth(verify_email => { userId => $id, %$user{code} }), 401,
          join '', keys %$change;
    }
};

subtest 'codes and registrations expire' => sub {
    my $user;
    my %key = $gateway->keys_added_by(sub { $user = $gateway->register });

    lives_for $key{code},  1800,   'a code';
    lives_for $key{user},  86_400, 'a registration';
    lives_for $key{email}, 86_700, 'its address';
    unlike $redis->files . $gateway->logs, qr/(?<![#\w])$user->{code}\b/, 'no code is stored';

    expire($key{code});
    is_failure $gateway->verify($user), 401, 'an expired code';
    is $redis->command(EXISTS => $key{code}), 0, 'a guess at none leaves no key';

    $redis->command(EXPIRE => $_, 200) for @key{qw(user email)};
    $user->{code} = $gateway->new_code($user);
    lives_for $key{user},  1800, 'a registration lasts as long as its code';
    lives_for $key{email}, 2100, 'and its address longer';

    expire($key{user});
    is_failure $gateway->verify($user), 401, 'an expired registration';

    my $next;
    my %new = $gateway->keys_added_by(sub { $next = $gateway->register(%$user{email}) });

    is_success $gateway->verify($next), 200, 'frees the address';
    is $gateway->try_login($next)->status, 200, 'for another password';
    is $redis->command(TTL => $_), -1, 'for good' for $new{user}, $key{email};
};

done_testing;
