package Scrubbe::Leases;

# A gateway with leases, and what its metrics and Redis show of them. It takes a gateway's
# options, and lease (the directive's arguments). /gif is answered by nginx itself.

use v5.36;

use parent 'Scrubbe::Gateway';

use Scrubbe::Metrics qw(metrics);
use Scrubbe::Util    qw(wait_until);

my $LOCATIONS = <<'END';
location = /metrics { scrubbe_auth off; scrubbe_api metrics; }
location /gif { empty_gif; }
END

my $GROUPS = <<'END';
scrubbe_limit_group global  limit=100000 window=1h;
scrubbe_limit_group api_key limit=50000  window=1h;
END

sub new ($class, %option) {
    return $class->SUPER::new(%option, $option{has_locations} ? () :
          (has_locations => 1, locations => $LOCATIONS . ($option{locations} // '')));
}

sub defaults ($self) { return $self->SUPER::defaults . "\n$GROUPS scrubbe_lease $self->{lease};" }

sub leased ($self) { return metrics($self)->{lease_requests_total} }

# How many of these have had to wait: "change" or "request".
sub waits ($self, $kind) { return metrics($self)->{"lease_${kind}_wait_seconds_count"} }

# Sends the request that often, and returns how many of them leases answered.
sub leased_of ($self, $times, @request) {
    my $before = $self->leased;

    $self->get(@request) for 1 .. $times;
    return $self->leased - $before;
}

# Sends the request until a lease answers it. Returns how often that was.
sub take_lease ($self, @request) {
    my $sent = 0;

    wait_until 'a lease answers', sub { ++$sent && $self->leased_of(1, @request) };
    return $sent;
}

# The fields in users' hashes that note units as lent.
sub loans ($self) {
    my %fields = map { @{ $self->redis->command(HGETALL => $_) } } $self->redis->all_keys('*:user');

    return grep { /\Alent:/ && length $fields{$_} > 8 } keys %fields;
}

sub wait_for_returns ($self) { return wait_until 'all units are back', sub { !$self->loans } }

1;
