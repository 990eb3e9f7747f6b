# scrubbe_audit_log: where the lines go.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use IO::Socket::INET;

use Scrubbe::MailGateway;

my $gateway = Scrubbe::Gateway->new(workers => 2, listen => 'reuseport');
my $admin   = $gateway->signed_in_user(roles => ['ADMIN']);
my $file    = $gateway->dir . '/audit.log';

my @MANY_SCOPES = map { "scope$_:" . 'x' x 100 } 1 .. 64;

sub log_to ($target) { return $gateway->reload(http => "scrubbe_audit_log $target;") }

sub in_error_log () {
    return map { from_json($_) } $gateway->logs =~ /\[notice\] .* scrubbe audit: (.*)$/mg;
}

sub in_file ($path) { return map { from_json($_) } split /\n/, read_file($path) }

sub new_key_request ($name, @scopes) {
    return (POST => '/api/v1/apikey/createapikey?token=in-the-query',
        bearer => $admin->{accessToken},
        json   => { name => $name, scopes => \@scopes });
}

sub cause_event ($name, @scopes) {
    return $gateway->request(new_key_request($name, @scopes ? @scopes : 'a'));
}

subtest 'the error log, by default' => sub {
    cause_event('first');
    is_deeply [map { $_->{event} } in_error_log()],
      [qw(user.created login.succeeded key.created)], 'has a JSON line for each event';
    unlike $gateway->logs, qr/in-the-query/, 'without the request line';

    cause_event('long', @MANY_SCOPES);
    my $line = (in_error_log())[-1];
    ok $line->{shortened}, 'a line that nginx would cut is marked';
    is_deeply [$line->{details}->@{qw(name scopes)}], ['long', undef], 'and loses its scopes';

    my $widest = $gateway->signed_in_user(
        id    => '"' x 255,
        email => "\x{E4}" x 30 . '@' . join('.', ('d' x 60) x 3) . '.example',
        roles => ['ADMIN']);

    $gateway->create_key($widest, name => "\x{1F511}" x 200, scopes => \@MANY_SCOPES);
    is((in_error_log())[-1]{actor}{id}, $widest->{id}, 'the longest fields leave it JSON');
};

subtest 'a file' => sub {
    my $before = in_error_log();

    log_to('audit.log');
    burst(map { [$gateway, new_key_request("key $_", @MANY_SCOPES)] } 1 .. 30);

    is_deeply [map { $_->{details}{scopes} } in_file($file)], [(\@MANY_SCOPES) x 30],
      'takes long lines from several workers, each one whole';
    is scalar in_error_log(), $before, 'in place of the error log';

    rename $file, "$file.1" or BAIL_OUT("rename: $!");
    kill USR1 => $gateway->nginx->pid;
    $gateway->wait_for_log(qr/\b$_#\d+: reopening logs/) for $gateway->nginx->worker_pids;

    cause_event('rotated');
    is_deeply [map { $_->{details}{name} } in_file($file)], ['rotated'], 'and is reopened';
};

subtest 'a full disk' => sub {
    log_to('/dev/full');
    is cause_event('unwritten')->status, 201, 'does not stop the change';
    like $gateway->logs, qr/\[crit\] .* the audit log did not take \{.*"unwritten"/,
      'whose line goes to the error log';
};

subtest 'syslog' => sub {
    my $syslog = IO::Socket::INET->new(LocalAddr => '127.0.0.1', Proto => 'udp', Blocking => 0);

    log_to('syslog:server=127.0.0.1:' . $syslog->sockport . ',facility=auth,tag=gate');
    cause_event('sent');

    my $message;
    wait_until 'a message comes', sub { $syslog->recv($message, 65_536) };

    my ($json) = $message =~ /\A<38>.* gate: (\{.*)\z/;
    is from_json($json)->{details}{name}, 'sent', 'gets the line, with the facility and tag';
};

subtest 'off, and error_log' => sub {
    log_to('off');
    cause_event('quiet');
    log_to('error_log');
    cause_event('loud');

    is((in_error_log())[-1]{details}{name}, 'loud', 'error_log is the default by name');
    unlike $gateway->logs . read_file($file), qr/quiet/, 'off writes nothing';
    is_deeply [grep { -e $gateway->dir . "/$_" } qw(off error_log)], [], 'neither is a file';
};

subtest 'a change that Redis does not confirm' => sub {
    my $alone = Scrubbe::MailGateway->new(redis => Scrubbe::Redis->new,
        http => 'scrubbe_audit_log audit.log;');
    my $user   = $alone->create_user;
    my $logged = sub {
        return [map { [@$_{qw(event details)}] } grep { $_->{event} ne 'user.created' }
              in_file($alone->dir . '/audit.log')];
    };
    my @expected = map { ['change.unconfirmed', { method => 'POST', route => $_ }] } qw(register users);

    # Counting still works, so these fail only once they have been answered.
    $alone->redis->command(@$_)
      for map { ([DEL => $_], [LPUSH => $_, 'wrong type']) } $alone->redis->all_keys('*:email');
    $alone->auth($_ => $user) for qw(forgot-password register);
    wait_until 'both have failed', sub { (() = $alone->logs =~ /was not sent/g) == 2 };
    is_deeply $logged->(), [$expected[0]], 'after the answer: a registration, but no look-up';

    $alone->redis->stop;
    is $alone->auth(resend_otp => { userId => $user->{id} })->status, 503, 'a look-up fails';
    $alone->admin(POST => 'users', json => { email => 'a@example.com', password => 'x' x 8 });
    is_deeply $logged->(), \@expected, 'before the answer: again only the change';

    is $alone->admin($_ => 'limits/auth/192.0.2.7')->status, 503, "$_ of a counter fails"
      for qw(GET DELETE);
    push @expected, ['change.unconfirmed', { method => 'DELETE', route => 'limits/:group/:subject' }];
    is_deeply $logged->(), \@expected, 'resetting it is a change';
};

subtest 'mistakes' => sub {
    my %message_for = (
        'a; scrubbe_audit_log b' => qr/is duplicate/,
        '$host.log'              => qr/without variables/,
        'syslog:tag=x'           => qr/no syslog server/,
        'missing/audit.log'      => qr/No such file/,
    );

    for my $target (sort keys %message_for) {
        my $wrong = Scrubbe::Gateway->prepare(bare => 1, http => "scrubbe_audit_log $target;");
        my ($passed, $output) = $wrong->test_config;

        ok !$passed, "$target fails nginx -t";
        like $output, $message_for{$target}, 'which says why';
    }
};

done_testing;
