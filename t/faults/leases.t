# Leases keep their three guarantees while gateways, workers and Redis fail.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use List::Util qw(first);

use Scrubbe::Cluster;
use Scrubbe::Fleet;
use Scrubbe::Sentinel;

# A grant is at most an eighth of the limit.
my $ONE_GATEWAYS = 1 / 8;

sub holds_ok ($fleet, $name, %round) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;

    my @objections = $fleet->round(%round);
    return is_deeply(\@objections, [], $name) || diag explain \@objections;
}

sub wait_for_service ($fleet) {
    for my $gateway (map { $fleet->gateway($_) } 0 .. 2) {
        my @request = ($gateway, GET => '/api/v1/admin/users/none', key => $gateway->admin_key);

        wait_until 'every worker has Redis again', sub { !count_statuses(burst((\@request) x 20))->{503} };
    }

    return;
}

subtest 'nginx' => sub {
    my $fleet   = Scrubbe::Fleet->new;
    my $gateway = $fleet->gateway(0);
    my $nginx   = $gateway->nginx;

    holds_ok $fleet, 'reloads', break => sub { $gateway->reload }, meanwhile => sub { $gateway->reload for 1 .. 3 };

    wait_until 'the old workers have gone', sub { $nginx->worker_pids == 2 };

    my ($worker) = $nginx->worker_pids;

    holds_ok $fleet, 'a frozen worker', break => sub { kill STOP => $worker }, mend => sub { kill CONT => $worker };

    $nginx->expect_alert(qr/worker process $worker exited on signal 9/);
    holds_ok $fleet, 'a killed worker', break => sub { kill KILL => $worker }, excused => [0];

    holds_ok $fleet, 'a frozen gateway',
      break => sub { kill STOP => $nginx->worker_pids },
      mend  => sub { kill CONT => $nginx->worker_pids },
      lost  => $ONE_GATEWAYS;

    holds_ok $fleet, 'a gateway that is stopped gives its units back',
      break => sub { $gateway->stop }, mend => sub { $gateway->start }, excused => [0];

    holds_ok $fleet, 'a killed gateway',
      break   => sub { $nginx->stop('KILL') },
      mend    => sub { $gateway->start },
      excused => [0],
      lost    => $ONE_GATEWAYS;
};

subtest 'wall clocks jump back and ahead' => sub {
    my $file  = temp_dir() . '/jumped';
    my @shims = map { Scrubbe::Nginx::shim('skewed_clock', "-DSKEW=$_", qq{-DWHILE_FILE="$file"}) } -3600, 600;
    my $fleet = Scrubbe::Fleet->new(own => [map { +{ environment => { LD_PRELOAD => $_ } } } @shims]);
    my $date  = sub { return $fleet->gateway(0)->get('/metrics')->header('Date') =~ /(\d\d):\d\d:/ && $1 };

    holds_ok $fleet, 'the guarantees hold', break => sub { write_file($file, '') };
    isnt $date->(), sprintf('%02d', (gmtime)[2]), 'and the clock did jump';
};

subtest 'Redis restarts' => sub {
    my $redis = Scrubbe::Redis->new;
    my $fleet = Scrubbe::Fleet->new(redis => $redis);

    holds_ok $fleet, 'the guarantees hold',
      break   => sub { $redis->restart; wait_for_service($fleet) },
      excused => [503],
      lost    => 2 * $ONE_GATEWAYS;
};

subtest 'a failover' => sub {
    my $group  = Scrubbe::Sentinel->new;
    my $fleet  = Scrubbe::Fleet->new(redis => $group, term => '5s');
    my $former = $group->primary;

    # No guarantee covers the writes that Redis loses.
    my $fail_over = sub {
        $former->command(qw(CLIENT PAUSE 60000 WRITE));
        $_->wait_for_sync for grep { $_ != $former } $group->servers;
        $former->crash;
        $group->wait_for_successor($former);
        wait_for_service($fleet);
    };

    holds_ok $fleet, 'the guarantees hold', break => $fail_over, excused => [503], lost => 2 * $ONE_GATEWAYS;
};

subtest 'slots move' => sub {
    my $cluster = Scrubbe::Cluster->new;
    my $fleet   = Scrubbe::Fleet->new(redis => $cluster, term => '2s');
    my $moved   = 0;

    my $move = sub {
        for my $slot (map { $cluster->slot_of($_) } $cluster->all_keys('*:user')) {
            my $owner = $cluster->owner_of($slot);

            $cluster->move_slot($slot, first { $_ != $owner } $cluster->primaries);
            $moved++;
        }
    };

    holds_ok $fleet, 'the guarantees hold', meanwhile => $move;
    cmp_ok $moved, '>', 10, "while the users' slots moved";
};

done_testing;
