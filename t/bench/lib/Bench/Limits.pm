package Bench::Limits;

# What each feature of the rate limits adds to a request with an API key.

use v5.36;

use Exporter   qw(import);
use List::Util qw(min pairs);

use Bench::Report qw(ratio table target);
use Bench::Wrk;

our @EXPORT_OK = qw(limit_features);

my $LIMITS = '{"global":2000000000}';
my $RANGES = '192.0.2.0/24=^4c00002 2001:db8::/32=^620010db8 127.0.0.0/8=^47f';

# Each with its target, if it has one.
my @FEATURES = (
    'None, which shows the noise' => [undef],
    Overrides  => [1.1, parts => { identity => [0, $LIMITS], key => ['', '', 0, $LIMITS] }],
    meta       => [1.1, parts => { identity => [0, '', '{"plan":"paid","tenant":"acme"}'], key => ['', '', 0, '', '{"team":"ops"}'] }],
    allowedIps => [1.1, parts => { key      => ['', $RANGES] }],
    'by=owner'     => [1.1,   global => 'window=1d by=owner'],
    'window=month' => [1.1,   global => 'window=month'],
    GCRA           => [1.1,   global => 'window=1d algorithm=gcra'],
    'cost='        => [undef, global => 'window=1d cost=$server_port'],
    'charge='      => [undef, global => 'window=1d charge=$status'],

    # A caller's history is written once in 4.5 seconds, so a round has two such writes.
    History => [1.05, http => 'scrubbe_usage_history 90;', load => { seconds => 9, linger => 1 }],
);

# One process can be a few percent faster than another for as long as it runs.
my $ROUNDS_PER_START = 3;

# A feature adds less than a virtual machine's speed varies from one second to the
# next. So both gateways run at the same time, on the same cores. Returns a pair of
# results for each round but the first, which warms them up.
sub _run_together ($rounds, @loads) {
    my @pairs;

    for my $round (0 .. $rounds) {
        my @order = $round % 2 ? (0, 1) : (1, 0);
        my @runs  = map { Bench::Wrk->start(%$_) } @loads[@order];

        $pairs[$round]->@[@order] = map { $_->finish } @runs;
    }

    return @pairs[1 .. $rounds];
}

sub _row ($servers, $rounds, $feature, %load) {
    my ($most, %option) = $feature->value->@*;
    my @pairs;

    while (@pairs < $rounds) {
        my @gateways = map { $servers->scrubbe(%$_, counted => 'api_key') } \%option, {};

        push @pairs, _run_together(min($ROUNDS_PER_START, $rounds - @pairs),
            map { +{ %load, server => $_, %{ $option{load} // {} } } } @gateways);
        $servers->retire($_) for @gateways;
    }

    my @results = ([map { $_->[0] } @pairs], [map { $_->[1] } @pairs]);

    return [$feature->key, (map { ratio(@results, $_) } qw(worker redis)),
        $most ? target(@results, 'both', $most) : ratio(@results, 'both')];
}

sub limit_features ($servers, $rounds, %load) {
    table 'Features of the rate limits, against a gateway without', ['', qw(Worker Redis Both)],
      map { _row($servers, $rounds, $_, %load) } pairs @FEATURES;
    return;
}

1;
