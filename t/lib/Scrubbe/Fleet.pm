package Scrubbe::Fleet;

# Three gateways of two workers each, on one Redis. 0 and 1 have leases, and 2 has
# none. Options: term (1s), redis, and own (for each gateway, a hash of its own options).

use v5.36;

use Carp        qw(croak);
use List::Util  qw(any);
use Time::HiRes qw(sleep);

use Scrubbe::Accounts qw(admin_creates_key);
use Scrubbe::Changes;
use Scrubbe::Gateway;
use Scrubbe::History;
use Scrubbe::Metrics qw(metrics);
use Scrubbe::Process;
use Scrubbe::Util qw(temp_dir wait_until write_file);

my %QUOTA = (hoarded => 80, raced => 120);

my $LOCATIONS = <<'END';
location = /metrics { scrubbe_auth off; scrubbe_api metrics; }
location / { scrubbe_require_role ENGINEER; scrubbe_require_scope incidents:read; proxy_pass http://app; }
END

sub new ($class, %option) {
    my $term   = $option{term} // '1s';
    my %shared = (workers => 2, locations => $LOCATIONS, %option{ grep { $option{$_} } 'redis' });
    my @gateways;

    for my $number (0 .. 2) {
        my $lease = $number < 2 ? $term : 'off';
        my $first = $gateways[0];

        push @gateways, Scrubbe::Gateway->new(
            %shared, http => "$Scrubbe::Changes::HTTP scrubbe_lease $lease;",
            $first ? (redis => $option{redis} // $first->redis, map { $_ => $first->$_ } qw(upstream jwt_key admin_key)) : (),
            %{ $option{own}[$number] // {} });
    }

    return bless { gateways => \@gateways, rounds => 0 }, $class;
}

sub gateway ($self, $number) { return $self->{gateways}[$number] }

# Sends a request, and returns a function that notes its answer.
sub _begin ($self, $number, $subject) {
    my %request    = (subject => $subject->{name}, id => "$$-" . ++$self->{sent}, gateway => $number, start => Scrubbe::History::now());
    my $connection = eval { $self->gateway($number)->begin(GET => "/$request{id}", @{ $subject->{credential} }) };

    return sub {
        my $response = $connection && $connection->response;
        my $status   = $response ? $response->status : 0;
        my $then     = $subject->{then} // -1;
        my $is_new   = ref $then ? $status == 200 && $then->($response) : $status == $then;

        return $self->{history}->note(%request, end => Scrubbe::History::now(), status => $status,
            state => $is_new ? 'new' : $status == 200 ? 'old' : undef);
    };
}

sub send_one ($self, $number, $subject) { return $self->_begin($number, $subject)->() }

sub _subjects ($self, @kinds) {
    my $gateway = $self->gateway(2);

    return map { +{ name => $_, %{ $Scrubbe::Changes::KINDS{$_}->($gateway, $gateway->signed_in_user) } } } @kinds;
}

sub _quota ($self, $name) {
    my $gateway = $self->gateway(2);
    my $key     = admin_creates_key($gateway, $gateway->create_user, limits => { api_key => $QUOTA{$name} });

    return { name => $name, credential => [key => $key->data->{key}] };
}

sub _traffic ($self, $number, $stop, @subjects) {
    return Scrubbe::Process->new(sub {
        for (1 .. 2_000) {
            last if -e $stop;
            $self->send_one($number, $_) for @subjects;
            sleep 0.02;
        }
    });
}

sub _change ($self, $number, $subject) {
    return Scrubbe::Process->new(sub {
        my $sent = Scrubbe::History::now();
        my $status;

        wait_until "$subject->{name} is answered", sub { ($status = $subject->{change}->($self->gateway($number))->status) != 503 };
        any { $_ == $status } @{ $subject->{acknowledges} // [200] } or croak "$subject->{name} got $status";

        $self->{history}->note(subject => $subject->{name}, sent => $sent, acknowledged => Scrubbe::History::now());
    });
}

sub _finish (@processes) {
    $_->finish(60) == 0 or croak $_->output for @processes;
    return;
}

sub _leased ($self, $number) { return metrics($self->gateway($number))->{lease_requests_total} }

# Until a lease has answered it, which leaves that gateway with units to spare.
sub take_lease ($self, $number, $subject) {
    my $before = $self->_leased($number);

    return wait_until 'a lease answers', sub {
        $self->send_one($number, $subject);
        return $self->_leased($number) > $before;
    };
}

sub _use_up ($self, $subject) {
    for my $number (2, 1) {
        $_->() for map { $self->_begin($number, $subject) } 1 .. $QUOTA{ $subject->{name} };
    }

    return;
}

# With new users, it makes every kind of change while they are busy on all gateways, and
# uses up two quotas: one of which gateways hold units, and one for which they race. Faults
# are meant for gateway 0, which is sent no change. Returns the history's objections.
#
#   break, meanwhile, mend   functions that run before, during and after the changes
#   kinds      of change, if not all
#   quotas     false for none
#   quiet      true for no traffic but what takes the leases, and what follows a change
#   take_lease a function from a subject, in place of the usual way to take its leases
#   changes_on the gateway for all changes
#   lost, excused            as for Scrubbe::History
sub round ($self, %option) {
    my $stop     = temp_dir() . '/stop';
    my $run      = sub ($step) { return $option{$step} && $option{$step}->() };
    my @subjects = $self->_subjects(@{ $option{kinds} // [sort keys %Scrubbe::Changes::KINDS] });
    my %quota    = map { $_ => $self->_quota($_) } $option{quotas} // 1 ? keys %QUOTA : ();

    $self->{history} = Scrubbe::History->new;

    for my $subject (@subjects, $quota{hoarded} // ()) {
        $option{take_lease} ? $option{take_lease}->($subject) : map { $self->take_lease($_, $subject) } 0, 1;
    }

    my @traffic = map { $self->_traffic($_, $stop, @subjects, ($quota{raced} // ()) x 4) } $option{quiet} ? () : 0 .. 2;

    $run->('break');

    my $turn    = $self->{rounds}++;
    my @changes = (
        (map { Scrubbe::Process->new(sub { $self->_use_up($quota{hoarded}) }) } $quota{hoarded} // ()),
        map { $self->_change($option{changes_on} // 1 + $turn++ % 2, $_) } @subjects
    );

    $run->('meanwhile');
    _finish(@changes);

    # A frozen gateway finds these waiting when it thaws.
    my @answers = map { $self->_begin(0, $_) } @subjects;

    $run->('mend');
    $_->() for @answers;

    for my $number (0 .. 2) {
        $self->send_one($number, $_) for @subjects;
    }

    $self->_use_up($quota{raced}) if %quota;
    write_file($stop, '');
    _finish(@traffic);

    return $self->{history}->objections(
        %option{qw(lost excused)},
        limits    => { %QUOTA{ keys %quota } },
        passed_on => [map { substr $_->uri, 1 } $self->gateway(0)->upstream->take]);
}

1;
