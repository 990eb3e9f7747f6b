# Leases keep their three guarantees for every kind of change, on three gateways.
# t/faults/leases.t does the same while things break.
# Also runs on a Cluster.

use v5.36;
use lib 't/lib';
use Scrubbe::Test;

use Scrubbe::Fleet;

my $fleet = Scrubbe::Fleet->new;

is_deeply [$fleet->round(changes_on => 1)], [], 'changes on a gateway with leases';
is_deeply [$fleet->round(changes_on => 2)], [], 'and on one without';

done_testing;
