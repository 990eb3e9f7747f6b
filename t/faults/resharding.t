# A Cluster whose slots move, under continuous load.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use List::Util  qw(first sum uniq);
use Time::HiRes qw(sleep);

use Scrubbe::Cluster;
use Scrubbe::Load;

my $cluster = Scrubbe::Cluster->new;

my $load = Scrubbe::Load->new(
    redis     => $cluster,
    locations => <<'END',
    location /shared { scrubbe_limit global tenant; proxy_pass http://app; }
END
    http => "scrubbe_limit_group tenant limit=50 window=15m key=\$arg_tenant;\n")->start;

my $gateway = $load->gateway;

sub slots_in_use () {
    return uniq map { $cluster->slot_of($_) } $cluster->all_keys;
}

sub errors_of ($code) {
    return sum map { $_->command(qw(INFO errorstats)) =~ /errorstat_$code:count=(\d+)/ ? $1 : 0 }
      $cluster->nodes;
}

subtest 'every slot in use moves to another primary' => sub {
    for my $slot (slots_in_use()) {
        my $owner = $cluster->owner_of($slot);
        $cluster->move_slot($slot, first { $_ != $owner } $cluster->primaries);
    }

    $load->sound_ok('no request fails');
    ok errors_of('MOVED'), 'the gateway was redirected';
};

subtest 'the users move slowly, to a new node' => sub {
    my $node = $cluster->add_node;

    for my $key ($cluster->all_keys('*:user')) {
        $cluster->move_slot($cluster->slot_of($key), $node, sub ($left) {
            $left ? sleep 0.05 : $load->statuses_of($load->users);
        });
    }

    $load->sound_ok('no request fails');
    ok errors_of($_), "the gateway met $_" for qw(ASK TRYAGAIN);
};

subtest 'a group in another slot than its users' => sub {
    my @requests = map { [$gateway, GET => '/shared?tenant=a', @$_] }
      map { @{ $_->{good} } } ($load->users) x 10;

    is_deeply count_statuses(burst(@requests)), { 200 => 50, 429 => 30 }, 'is exact';
};

subtest 'reloads' => sub {
    for (1 .. 3) {
        $gateway->reload;
        $load->run_a_while;
    }

    $load->sound_ok('no request fails');
};

$load->finish_ok;

done_testing;
