package Scrubbe::Load;

# Continuous traffic from other processes while a test breaks things: good and
# bad credentials, and keys being made and revoked. It starts a gateway, with the
# options of Scrubbe::Gateway and users (4), and keeps a journal of each outcome.

use v5.36;

use Carp        qw(croak);
use List::Util  qw(all);
use Time::HiRes qw(sleep);

use Scrubbe::Process;
use Scrubbe::Test;

my $NO_LIMITS = <<'END';
scrubbe_limit_group global  limit=100000000 window=15m;
scrubbe_limit_group api_key limit=100000000 window=1m;
scrubbe_max_keys 1000;
END

my $KEYS          = '/api/v1/apikey';
my $RECOVERY_TIME = 2;
my $ROUNDS_MAX    = 20_000;
my $CHANGES_MAX   = 900;

sub new ($class, %option) {
    my $count   = delete $option{users} // 4;
    my $gateway = Scrubbe::Gateway->new(
        workers => 2,
        %option,
        http => $NO_LIMITS . ($option{http} // ''));

    my $self = bless {
        gateway => $gateway,
        journal => write_file(temp_dir() . '/journal', ''),
        taken   => 0,
    }, $class;

    $self->add_user for 1 .. $count;
    return $self;
}

sub gateway ($self) { return $self->{gateway} }
sub users   ($self) { return @{ $self->{users} } }

# A user has accessToken, and credentials as options of a request: good and bad.
sub add_user ($self) {
    my $gateway = $self->{gateway};
    my $user    = $gateway->signed_in_user;
    my $ended   = $gateway->login($user);
    my ($key, $revoked) = map { $gateway->create_key($user) } 1, 2;

    my @ends = (
        $gateway->auth(logout => { refreshToken => $ended->{refreshToken} }),
        $gateway->post("$KEYS/$revoked->{id}/revoke", bearer => $user->{accessToken}),
    );
    croak 'cannot end a credential' if !all { $_->status == 200 } @ends;

    $user->{good} = [[bearer => $user->{accessToken}], [key => $key->{key}]];
    $user->{bad} = [[bearer => $ended->{accessToken}], [key => $revoked->{key}]];

    push @{ $self->{users} }, $user;
    return $user;
}

sub _note ($self, @words) {
    open my $journal, '>>', $self->{journal} or croak "journal: $!";
    print {$journal} "@words\n";
    close $journal or croak "journal: $!";
    return;
}

# Sends the requests together. A connection that broke counts as status 0.
sub _send ($self, $kind, @requests) {
    my @responses = map { $_->response } map { $self->{gateway}->begin(@$_) } @requests;
    $self->_note(status => $kind, $_ ? $_->status : 0) for @responses;
    return @responses;
}

sub _check ($self) {
    for my $kind (qw(good bad)) {
        my @credentials = map { @{ $_->{$kind} } } $self->users;
        $self->_send($kind => map { [GET => "/$kind", @$_] } @credentials);
    }

    return;
}

# Makes a key, and revokes every other one. The journal says which status the key
# must get from now on, where the gateway has acknowledged that.
sub _change ($self, $round) {
    my $user   = $self->{users}[rand $self->users];
    my @bearer = (bearer => $user->{accessToken});

    my ($made) = $self->_send(change => [POST => "$KEYS/createapikey", @bearer,
        json => { name => 'load', scopes => ['incidents:read'] }]);
    return if !$made || $made->status != 201;

    my ($id, $key) = $made->data->@{qw(id key)};
    return $self->_note(key => $key, 200) if $round % 2;

    my ($revoked) = $self->_send(change => [POST => "$KEYS/$id/revoke", @bearer]);
    return $self->_note(key => $key, 401) if $revoked && $revoked->status == 200;
    return;
}

sub _repeat ($self, $times, $pause, $step) {
    return Scrubbe::Process->new(sub {
        for my $round (1 .. $times) {
            last if -e "$self->{journal}.stop";
            $self->$step($round);
            sleep $pause;
        }
    });
}

sub start ($self) {
    $self->{processes} = [
        $self->_repeat($ROUNDS_MAX, 0.01, sub ($load, $) { $load->_check }),
        $self->_repeat($CHANGES_MAX * $self->users, 0.03, \&_change),
    ];

    return $self->run_a_while;
}

sub _lines ($self, $type, $from = 0) {
    return map { [split] } substr(read_file($self->{journal}), $from) =~ /^$type (.*)\n/mg;
}

# Returns once good credentials and changes have got this status a few times.
sub run_a_while ($self, $status = qr/2../) {
    my $from = -s $self->{journal};

    wait_until "the load gets $status", sub {
        my %count = (good => 0, change => 0);
        $count{ $_->[0] }++ for grep { $_->[1] =~ $status } $self->_lines('status', $from);
        return $count{good} >= 2 * $self->users && $count{change} >= 2;
    };

    return $self;
}

sub statuses_of ($self, @users) {
    return count_statuses(
        burst(map { [$self->{gateway}, GET => '/good', @$_] } map { @{ $_->{good} } } @users));
}

# Call it as soon as Redis is back.
sub serves_in_time_ok ($self, $name) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    my $start = precise_time;

    wait_until 'service is back', sub { !$self->statuses_of($self->users)->{503} };
    return cmp_ok precise_time - $start, '<', $RECOVERY_TIME, "$name: service is back in time";
}

# The same, and then waits until changes succeed too.
sub recovers_ok ($self, $name) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;

    $self->serves_in_time_ok($name);
    return $self->run_a_while;
}

# Asserts what happened since the last call. @excused are the statuses that the
# fault may have caused.
sub sound_ok ($self, $name, @excused) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;

    $self->run_a_while;

    my %expected = (good => [200], bad => [401], change => [200, 201]);
    my %wrong;

    for my $line ($self->_lines('status', $self->{taken})) {
        my ($kind, $status) = @$line;
        $wrong{"$kind $status"}++
          if all { $_ != $status } @{ $expected{$kind} }, @excused;
    }

    $self->{taken} = 1 + rindex read_file($self->{journal}), "\n";
    $wrong{'bad upstream'}++ for grep { $_->uri eq '/bad' } $self->{gateway}->upstream->take;

    return is_deeply(\%wrong, {}, "$name: each request got a right answer")
      || diag explain \%wrong;
}

# Ends the traffic, and asserts that each acknowledged change still holds.
sub finish_ok ($self) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;

    write_file("$self->{journal}.stop", '');
    is $_->finish . $_->output, '0', 'a load process ran to its end'
      for @{ $self->{processes} };

    my @keys = $self->_lines('key');
    my @responses = burst(map { [$self->{gateway}, GET => '/', key => $_->[0]] } @keys);

    return is_deeply [map { $_->status } @responses], [map { $_->[1] } @keys],
      'none of ' . @keys . ' acknowledged changes was lost';
}

1;
