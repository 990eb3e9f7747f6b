# A Cluster that loses primaries, with wait=1 and under continuous load.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use List::Util qw(first);

use Scrubbe::Cluster;
use Scrubbe::Load;

my $cluster = Scrubbe::Cluster->new(replicas => 1, config => 'cluster-node-timeout 3000');
my $load    = Scrubbe::Load->new(redis => $cluster, redis_options => 'wait=1', users => 0);
my $gateway = $load->gateway;

# The first node is the only one that the configuration names.
my ($seed, $other) = $cluster->nodes;
my %users_on;

until ($users_on{$seed} && $users_on{$other}) {
    my %before = map { $_ => 1 } $cluster->all_keys('*:user');
    my $user   = $load->add_user;

    $user->{slot} = $cluster->slot_of(first { !$before{$_} } $cluster->all_keys('*:user'));
    push @{ $users_on{ $cluster->owner_of($user->{slot}) } }, $user;
}

$load->start;

sub is_primary ($node) { return $node->command('ROLE')->[0] eq 'master' }

subtest 'a slot moves away and back' => sub {
    my $user = $users_on{$seed}[0];

    # Once the keys have moved, a change is confirmed by a node that does not own them.
    $cluster->move_slot($user->{slot}, $_, sub ($left) { $left or $gateway->create_key($user) })
      for $other, $seed;
    $load->sound_ok('no request fails');
};

sub fail_over_ok ($name, $former, $break, $mend) {
    my $heir      = $cluster->replica_of($former);
    my @affected  = @{ $users_on{$former} };
    my @elsewhere = map { @{ $users_on{$_} } } grep { $_ ne $former } keys %users_on;

    $heir->command(qw(CONFIG SET cluster-replica-no-failover yes));
    $former->$break;

    is_deeply $load->statuses_of(@affected), { 503 => 2 * @affected }, 'its users get 503';
    is_deeply $load->statuses_of(@elsewhere), { 200 => 2 * @elsewhere }, 'the others do not';

    $heir->command(qw(CONFIG SET cluster-replica-no-failover no));
    wait_until 'the replica has taken over', sub { is_primary($heir) }, 90;
    $load->serves_in_time_ok($name);

    $former->$mend;
    $former->wait_for_sync;

    return $load->sound_ok($name, 503);
}

$gateway->reload(redis_options => 'wait=1 timeout=2s');

# Until a new worker has the slot map, it depends on the named node.
$gateway->wait_for_log(qr/ $_#\d+: scrubbe: Redis at \S+:${\ $other->port} is available/)
  for $gateway->nginx->worker_pids;

subtest 'the named node crashes' => sub { fail_over_ok('crash', $seed,  qw(crash start)) };
subtest 'another hangs'          => sub { fail_over_ok('hang',  $other, qw(freeze thaw)) };

subtest 'a planned failover' => sub {
    $seed->command(qw(CLUSTER FAILOVER));
    wait_until 'the node is a primary again', sub { is_primary($seed) };

    $load->recovers_ok('planned');
    $load->sound_ok('planned', 503);
};

$load->finish_ok;

done_testing;
