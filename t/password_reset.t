# forgot-password and reset-password.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;
use Scrubbe::MailGateway;

use Digest::SHA qw(sha256_base64 sha256_hex);

my $gateway = Scrubbe::MailGateway->new(workers => 2);
my ($redis, $smtp) = ($gateway->redis, $gateway->smtp);

subtest 'the whole flow' => sub {
    my $user = $gateway->signed_in_user;
    my $key  = $gateway->create_key($user)->{key};

    is_success $gateway->auth('forgot-password' => { email => " \U$user->{email} " },
        bearer  => 'stale',
        headers => [Host => 'evil.example', 'X-Forwarded-Host' => 'evil.example']),
      200, 'asking for a link';

    my $mail  = $smtp->next_mail($user->{email});
    my $token = $mail->{token};

    like $mail->{text}, qr{^https://app[.]example[.]com/reset[?]token=\w{48}\s*$}m,
      'the link comes from reset_url';
    unlike $mail->{raw}, qr/evil/, 'and nothing from the Host';
    is $gateway->try_login($user)->status, 200, 'asking changes nothing';

    my $short = $gateway->reset_password($token, 'short');
    is_failure $short, 400, 'a short password';
    like $short->message, qr/^password/, 'is named';

    is_success $gateway->reset_password(" $token\n"), 200, 'and leaves the token good';
    is $gateway->try_login($user)->status, 401, 'the old password is gone';
    is $gateway->try_login($user, password => 'a new password')->status, 200,
      'the new one works';

    is_refused $gateway, [GET => '/', bearer => $user->{accessToken}], 401, 'an old login';
    is_failure $gateway->auth('refresh-token' => { %$user{refreshToken} }), 401,
      'its refresh token';
    is $gateway->get('/', key => $key)->status, 200, 'API keys stay';

    my $again = $gateway->reset_password($token, 'another password');
    is_failure $again, 401, 'a used token';
    is scalar(() = $again->header_values('WWW-Authenticate')), 1, 'has one challenge';
};

subtest 'an unknown or disabled address is answered like a known one' => sub {
    my @emails = map { $gateway->create_user(isActive => $_)->{email} } \1, \0;
    push @emails, 'nobody@example.com';

    my @answers =
      map { $gateway->auth('forgot-password' => { email => $_ })->raw =~ s/^Date: .*//mr }
      @emails;

    is $answers[$_], $answers[0], "byte for byte: $emails[$_]" for 1, 2;

    $smtp->next_mail($emails[0]);
    is $gateway->mail_count($_), 0, "and $_ gets no mail" for @emails[1, 2];
};

subtest 'wrong tokens' => sub {
    my ($user, $other) = map { $gateway->create_user } 1, 2;
    my ($token, $others) = map { $gateway->reset_token($_) } $user, $other;

    my %wrong = (
        'a word'                => 'nonsense',
        'cut short'             => substr($token, 0, -1),
        'for nobody'            => 'x' x 48,
        'with braces'           => '{}' x 24,
        'another secret'        => substr($token, 0, 16) . 'x' x 32,
        'another user\'s'       => substr($token, 0, 16) . substr($others, 16),
        'a signed access token' => $gateway->login($user)->{accessToken},
    );

    is_failure $gateway->reset_password($wrong{$_}), 401, $_ for sort keys %wrong;
    $gateway->reset_password($wrong{'another secret'}) for 1 .. 5;

    is_failure $gateway->reset_password($_), 400, 'no text' for undef, '', 7, [];
    is_failure $gateway->verify($user, code => $token), 401, 'a token is no code';
    is_success $gateway->reset_password($token), 200, 'guessing does not void the real one';
};

subtest 'a token works once, even in a race' => sub {
    my $user  = $gateway->create_user;
    my $token = $gateway->reset_token($user);

    my @responses = burst map {
        [   $gateway, POST => '/api/v1/auth/reset-password',
            from => fresh_address(), json => { token => $token, password => "password $_" }]
    } 0 .. 7;

    is_deeply count_statuses(@responses), { 200 => 1, 401 => 7 }, 'one wins';

    my ($winner) = grep { $responses[$_]->status == 200 } 0 .. 7;
    is $gateway->try_login($user, password => "password $winner")->status, 200,
      'and sets the password';
};

subtest 'what voids a token' => sub {
    my $patch = sub (%json) {
        return sub ($user) { $gateway->admin(PATCH => "users/$user->{id}", json => \%json) };
    };

    my %change = (
        'the next token'       => sub ($user) { $gateway->reset_token($user) },
        'an admin\'s password' => $patch->(password => 'set by an admin'),
        'a new email'          => $patch->(email    => 'moved@example.com'),
        'disabling'            => $patch->(isActive => \0),
        'a new user with the same id' => sub ($user) {
            $gateway->admin(DELETE => "users/$user->{id}");
            $gateway->create_user(%$user{qw(id email)});
        },
        'change-password' => sub ($user) {
            $gateway->auth('change-password',
                { currentPassword => $user->{password}, newPassword => 'changed by me' },
                bearer => $gateway->login($user)->{accessToken});
        },
    );

    for my $name (sort keys %change) {
        my $user  = $gateway->create_user;
        my $token = $gateway->reset_token($user);

        $change{$name}->($user);
        is_failure $gateway->reset_password($token), 401, $name;
    }
};

subtest 'a token lasts an hour, and is stored as a keyed hash' => sub {
    my $user = $gateway->create_user;
    my $token;
    my %key = $gateway->keys_added_by(sub { $token = $gateway->reset_token($user) });
    my $ttl = $redis->command(TTL => $key{reset});

    ok $ttl > 3500 && $ttl <= 3600, "its time to live: $ttl";

    my $written = $redis->files . $gateway->logs;
    is index($written, $_), -1, 'neither Redis nor the log has it, or its plain hash'
      for substr($token, 16), sha256_hex($token), sha256_base64($token) =~ tr{+/}{-_}r;

    $redis->command(PEXPIRE => $key{reset}, 1);
    wait_until 'it expires', sub { !$redis->command(EXISTS => $key{reset}) };
    is_failure $gateway->reset_password($token), 401, 'an expired token';
};

subtest 'replacing the signing key' => sub {
    my @tokens  = map { $gateway->reset_token($gateway->create_user) } 1, 2;
    my $pending = $gateway->register;

    $gateway->reload(
        files => { 'new.key' => random_text(48) },
        http  => 'scrubbe_jwt_key %DIR%/new.key %DIR%/jwt.key;');

    is_success $gateway->reset_password($tokens[0]), 200, 'a token outlives the change';
    is_success $gateway->verify($pending),           200, 'so does a code';
    push @tokens, $gateway->reset_token($gateway->create_user);

    $gateway->reload(http => 'scrubbe_jwt_key %DIR%/new.key;');
    is_failure $gateway->reset_password($tokens[1]), 401, 'but not the old key\'s removal';
    is_success $gateway->reset_password($tokens[2]), 200, 'which a newer token does';
};

done_testing;
