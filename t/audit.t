# The audit log: its events.
# Also runs with leases.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::MailGateway;

my ($TRUE, $FALSE) = (JSON::PP::true, JSON::PP::false);

my $gateway = Scrubbe::MailGateway->new(
    http => 'scrubbe_audit_log audit.log; scrubbe_token_lifetime grace=0s;');

my $file = $gateway->dir . '/audit.log';
my @secrets;

sub new_lines () {
    state $seen = 0;
    my @lines = map { from_json($_) } split /\n/, read_file($file);
    my @new   = @lines[$seen .. $#lines];

    $seen = @lines;
    return @new;
}

# Exactly one line was added, and it has these fields.
sub audited ($event, %expected) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;

    my @lines = map { +{ %$_{ 'event', keys %expected } } } new_lines();
    return is_deeply(\@lines, [{ event => $event, %expected }], $event)
      || diag explain \@lines;
}

sub person ($user) { return { %$user{qw(id email)} } }
sub actor  ($user) { return { type => 'user', %$user{qw(id email)} } }

sub log_in ($user) {
    my $login = $gateway->login($user);

    push @secrets, $user->{password}, @$login{qw(accessToken refreshToken)};
    new_lines();
    return $login;
}

my $user = $gateway->create_user;

audited 'user.created',
  actor   => { type => 'admin_key' },
  user    => person($user),
  details => { roles => ['ENGINEER'], isActive => $TRUE };

subtest 'logins' => sub {
    my $start = iso_time(time - 1);

    $gateway->auth(login => $user, from => '127.0.0.9',
        headers => ['X-Forwarded-For' => '192.0.2.1']);

    my ($line) = new_lines();
    my $time = delete $line->{time};
    ok $time ge $start && $time le iso_time(time + 1), 'a line has the time';
    is_deeply $line,
      {
        event   => 'login.succeeded',
        address => '127.0.0.9',
        actor   => { type => 'anonymous' },
        user    => person($user),
      },
      'who, what and from where';

    push @secrets, 'a wrong password', 'p@ssw0rd.in-the-wrong.field';

    $gateway->auth(login => { email => $user->{email}, password => $secrets[-2] });
    audited 'login.failed', user => person($user), details => { reason => 'wrong_password' };

    $gateway->auth(login => { email => $secrets[-1], password => 'x' });
    audited 'login.failed', user => undef, details => { reason => 'unknown_user' };

    my $disabled = $gateway->create_user(isActive => $FALSE);
    new_lines();
    $gateway->auth(login => $disabled);
    audited 'login.failed', user => person($disabled), details => { reason => 'user_disabled' };

    $gateway->auth(logout => log_in($user));
    audited 'login.ended', actor => actor($user);
};

subtest 'a refresh token that is used again' => sub {
    my $login = log_in($user);

    $gateway->auth('refresh-token' => $login);
    is scalar new_lines(), 0, 'a refresh is no event';

    wait_until 'the grace time is over',
      sub { $gateway->auth('refresh-token' => $login)->status == 401 };
    audited 'login.token_reused', user => person($user);
};

subtest 'keys' => sub {
    my $login = log_in($user);
    my $key   = $gateway->create_key($login, name => qq{a "quoted" \\ n\x{E4}me});
    my $path  = "/api/v1/apikey/$key->{id}";

    my $is_audited = sub ($event, $state) {
        my %details = %$state;

        push @secrets, delete $details{key} // ();
        delete $details{prefix};
        audited $event, actor => actor($user), user => person($user), details => \%details;
    };

    my $change = sub ($method, $route, $json = {}) {
        return $gateway->request($method, $path . $route,
            bearer => $login->{accessToken}, json => $json)->data;
    };

    $is_audited->('key.created', $key);
    $is_audited->('key.rotated', $change->(POST  => '/rotate'));
    $is_audited->('key.updated', $change->(PATCH => '', { isActive => $FALSE }));
    $is_audited->('key.updated', $change->(PUT   => '', { name => 'renamed' }));
    $is_audited->('key.revoked', my $revoked = $change->(POST => '/revoke'));

    $change->(POST => '/rotate');
    is scalar new_lines(), 0, 'a refused change is no event';

    $change->(DELETE => '');
    $is_audited->('key.deleted', $revoked);
};

subtest 'passwords' => sub {
    my @bearer = (bearer => log_in($user)->{accessToken});
    my %change = (currentPassword => 'not the one', newPassword => 'the next password');

    $gateway->auth('change-password' => \%change, @bearer);
    audited 'password.change_refused', user => person($user);

    $gateway->auth('change-password' => { %change, currentPassword => $user->{password} }, @bearer);
    audited 'password.changed', actor => actor($user), user => person($user);

    push @secrets, values %change;
    $user->{password} = $change{newPassword};
};

subtest "an admin's key" => sub {
    my $admin = $gateway->create_user(roles => ['ADMIN']);
    my $key   = $gateway->create_key(log_in($admin), scopes => ['scrubbe:admin']);

    push @secrets, $key->{key};
    new_lines();

    $gateway->admin(POST => 'users', key => $key->{key},
        json => { email => 'new@example.com', password => $user->{password} });
    audited 'user.created', actor => { actor($admin)->%*, type => 'api_key', keyId => $key->{id} };
};

subtest 'the admin API' => sub {
    my $other = $gateway->create_user;
    my $key   = $gateway->create_key(log_in($other));
    my $path  = "users/$other->{id}";
    my @about = (actor => { type => 'admin_key' }, user => person($other));

    push @secrets, $key->{key}, 'set by an admin';
    new_lines();

    $gateway->admin(GET => $_) for 'users', $path, "$path/apikeys";
    is scalar new_lines(), 0, 'reading is no event';

    $gateway->admin(POST => "$path/apikeys/$key->{id}/revoke");
    audited 'key.revoked', @about;

    $gateway->admin(POST => "$path/logout");
    audited 'user.logged_out', @about;

    $gateway->admin(PATCH => $path,
        json => { password => $secrets[-1], roles => ['VIEWER'], isActive => $FALSE });
    audited 'user.updated', @about,
      details => { changed => [qw(password roles isActive)], roles => ['VIEWER'], isActive => $FALSE };

    my $export = $gateway->admin(GET => 'export')->body;
    audited 'users.exported', actor => { type => 'admin_key' };

    $gateway->admin(DELETE => $path);
    audited 'user.deleted', @about;

    $gateway->admin(POST => 'import', body => $export);
    audited 'user.imported', @about, details => { roles => ['VIEWER'], isActive => $FALSE };

    $gateway->admin(DELETE => 'limits/auth/127.0.0.9');
    audited 'limit.reset', details => { group => 'auth', subject => '127.0.0.9' };
};

subtest 'an imported key' => sub {
    my $owner = $gateway->create_user;
    my %key   = (name => 'old', scopes => ['incidents:read'], key => random_text(30));

    push @secrets, $key{key};
    new_lines();

    $gateway->admin(POST => "users/$owner->{id}/apikeys", json => \%key) for 1, 2;
    audited 'key.imported', actor => { type => 'admin_key' }, user => person($owner);
};

subtest 'registration and recovery' => sub {
    my $new   = $gateway->register;
    my @about = (actor => { type => 'anonymous' }, user => person($gateway->record($new)));

    audited 'user.registered', @about;

    $gateway->try_login($new);
    audited 'login.failed', @about, details => { reason => 'email_unverified' };

    $gateway->verify($new);
    audited 'user.verified', @about;

    $gateway->auth('forgot-password' => { email => 'p@ssw0rd.in-the-wrong.field' });
    my $token = $gateway->reset_token($new);
    audited 'password.reset_requested', @about;

    $gateway->reset_password($token, 'chosen by a reset');
    audited 'password.reset', @about;

    push @secrets, $new->{password}, qq("$new->{code}"), $token, 'chosen by a reset';
};

subtest 'the documentation lists the events that were seen' => sub {
    my %seen = map { from_json($_)->{event} => 1 } split /\n/, read_file($file);
    my ($table) = read_file('docs/operations.md') =~ /^\| `event` (.*?)\n\n/ms;

    # t/audit_log.t and t/import_unverified.t have these.
    $seen{$_} = 1 for qw(change.unconfirmed user.keys_revoked);

    is_deeply [sort $table =~ /`(\w+[.]\w+)`/g], [sort keys %seen], 'and no others';
};

subtest 'no secret is logged' => sub {
    my $logs = read_file($file) . $gateway->logs;

    is_deeply [grep { index($logs, $_) >= 0 } @secrets, $gateway->admin_key], [], 'of those used';
    unlike $logs, qr/argon2|\$2[aby]\$|sk_(?:live|test)_/, 'nor a hash, or the start of a key';
};

done_testing;
