package Bench::Pairs;

# For a difference that is smaller than a virtual machine's speed varies from one
# second to the next: two gateways run at the same time, on the same cores.

use v5.36;

use Exporter   qw(import);
use List::Util qw(min);

use Bench::Wrk;

our @EXPORT_OK = qw(side_by_side);

# One process can be a few percent faster than another for as long as it runs.
my $ROUNDS_PER_START = 3;

# Returns a pair of results for each round but the first, which warms them up.
sub _run_together ($rounds, @loads) {
    my @pairs;

    for my $round (0 .. $rounds) {
        my @order = $round % 2 ? (0, 1) : (1, 0);
        my @runs  = map { Bench::Wrk->start(%$_) } @loads[@order];

        $pairs[$round]->@[@order] = map { $_->finish } @runs;
    }

    return @pairs[1 .. $rounds];
}

# Takes the options of a run and of two gateways. Returns each one's series of results.
sub side_by_side ($servers, $rounds, $load, @options) {
    my @pairs;

    while (@pairs < $rounds) {
        my @gateways = map { $servers->scrubbe(%$_) } @options;

        push @pairs, _run_together(min($ROUNDS_PER_START, $rounds - @pairs),
            map { +{ %$load, server => $_ } } @gateways);
        $servers->retire($_) for @gateways;
    }

    return ([map { $_->[0] } @pairs], [map { $_->[1] } @pairs]);
}

1;
