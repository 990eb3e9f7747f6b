package Bench::Limits;

# What each feature of the rate limits adds to a request with an API key.

use v5.36;

use Exporter   qw(import);
use List::Util qw(pairs);

use Bench::Pairs  qw(side_by_side);
use Bench::Report qw(ratio table target);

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

sub _row ($servers, $rounds, $feature, %load) {
    my ($most, %option) = $feature->value->@*;
    my @results = side_by_side($servers, $rounds, { %load, %{ $option{load} // {} } },
        map { +{ %$_, counted => 'api_key' } } \%option, {});

    return [$feature->key, (map { ratio(@results, $_) } qw(worker redis)),
        $most ? target(@results, 'both', $most) : ratio(@results, 'both')];
}

sub limit_features ($servers, $rounds, %load) {
    table 'Features of the rate limits, against a gateway without', ['', qw(Worker Redis Both)],
      map { _row($servers, $rounds, $_, %load) } pairs @FEATURES;
    return;
}

1;
