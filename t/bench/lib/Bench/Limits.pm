package Bench::Limits;

# What each feature of the rate limits adds to a request with an API key.

use v5.36;

use Exporter   qw(import);
use List::Util qw(pairs);

use Bench::Report qw(figure ratio table target);

our @EXPORT_OK = qw(limit_features);

my $LIMITS = '{"global":2000000000}';
my $RANGES = '192.0.2.0/24=^4c00002 2001:db8::/32=^620010db8 127.0.0.0/8=^47f';

# Each with its target, if it has one.
my @FEATURES = (
    Overrides  => [1.1, parts => { identity => [0, $LIMITS], key => ['', '', 0, $LIMITS] }],
    meta       => [1.1, parts => { identity => [0, '', '{"plan":"paid","tenant":"acme"}'], key => ['', '', 0, '', '{"team":"ops"}'] }],
    allowedIps => [1.1, parts => { key      => ['', $RANGES] }],
    'by=owner'     => [1.1,   global => 'window=1d by=owner'],
    'window=month' => [1.1,   global => 'window=month'],
    GCRA           => [1.1,   global => 'window=1d algorithm=gcra'],
    'cost='        => [undef, global => 'window=1d cost=$server_port'],
    'charge='      => [undef, global => 'window=1d charge=$status'],
);

# A caller's history is written once in 4 seconds, so a round has two such writes.
my $HISTORY_SECONDS = 8;
my $HISTORY_LAG     = 4;

sub _row ($name, $with, $without, $most) {
    return [$name, (map { figure($with, $_, '%.1f') } qw(worker redis)),
        $most ? target($with, $without, 'both', $most) : ratio($with, $without, 'both')];
}

sub limit_features ($servers, $interleave, %load) {
    my $plain = { %load, name => 'plain', path => '/proxy', server => $servers->scrubbe };
    my @rows;

    for my $feature (pairs @FEATURES) {
        my ($most, %option) = $feature->value->@*;
        my $server = $servers->scrubbe(%option, counted => 'api_key');
        my $of     = $interleave->($plain, { %$plain, name => 'with', server => $server });

        push @rows, _row($feature->key, @$of{qw(with plain)}, $most);
        $servers->retire($server);
    }

    my $server = $servers->scrubbe(http => 'scrubbe_usage_history 90;');
    my %long   = (%$plain, seconds => $HISTORY_SECONDS, linger => $HISTORY_LAG);
    my $of     = $interleave->(\%long, { %long, name => 'with', server => $server });

    table 'Features of the rate limits, /proxy', ['', 'Worker, µs', 'Redis, µs', 'Both / without'], @rows,
      _row('History', @$of{qw(with plain)}, 1.05);
    $servers->retire($_) for $server, $plain->{server};
    return;
}

1;
