package Bench::Leases;

# What leases gain for busy credentials, and what they cost the others.

use v5.36;

use Exporter   qw(import);
use List::Util qw(pairs);

use Bench::Credentials;
use Bench::Pairs  qw(side_by_side);
use Bench::Report qw(figure ratio table target);
use Bench::Wrk;

our @EXPORT_OK = qw(lease_costs lease_gains);

my %LEASES = (http => 'scrubbe_lease 1s;');
my %LOAD   = (path => '/proxy', connections => 128, seconds => 2);
my $BUSY   = 100;

# None comes twice within a term, at any rate that one worker reaches.
my $RARE = 50_000;

# Each with the figure that it is judged by, and its targets for tokens and for keys.
my @LOADS = (
    'Zipf'            => { figure => 'both', tokens => 1.5,  keys => 1.6,  load => { zipf => 1 } },
    'Busy'            => { figure => 'both', tokens => 1.25, keys => 1.3,  busy => 1 },
    'Busy, a Cluster' => { figure => 'both', tokens => 1.35, keys => 1.35, busy => 1, cluster => 1 },
    'Busy, one connection' =>
      { figure => 'p50', tokens => 1.2, keys => 1.2, busy => 1, load => { connections => 1 } },
);

# The leases have ended since its last round, so each round has a warm-up of its own.
sub _run (%load) {
    Bench::Wrk->run(%load, seconds => 1) if $load{has_leases};
    return Bench::Wrk->run(%load);
}

sub _gain ($servers, $all, $rounds, $row) {
    my ($name, $case) = @$row;
    my $credentials = $case->{busy} ? $all->first($BUSY) : $all;
    my %file        = map { $_ => $credentials->file($_) } qw(tokens keys);
    my %kind        = (credentials => $credentials, cluster => $case->{cluster});
    my %gateway     = (on => $servers->scrubbe(%kind, %LEASES), off => $servers->scrubbe(%kind));
    my %of;

    my @loads = (
        { name => 'bare', server => $servers->bare, requests => $file{tokens} },
        (map { +{ name => "on $_",  server => $gateway{on},  requests => $file{$_}, has_leases => 1 } } qw(tokens keys)),
        (map { +{ name => "off $_", server => $gateway{off}, requests => $file{$_}, seconds    => 1 } } qw(tokens keys)),
        { name => 'HAProxy', server => $servers->haproxy, requests => $file{tokens}, seconds => 1 },
    );

    for my $round (0 .. $rounds) {
        for my $load ($round % 2 ? @loads : reverse @loads) {
            my $result = _run(%LOAD, %{ $case->{load} // {} }, %$load);

            push @{ $of{ $load->{name} } }, $result if $round > 0;
        }
    }

    $servers->retire($_) for values %gateway;

    my ($bare, $figure) = ($of{bare}, $case->{figure});

    return map {
        [
            "$name, $_", $figure,
            ratio($of{"off $_"}, $bare, $figure),
            target($of{"on $_"}, $bare, $figure, $case->{$_}),
            ratio($of{HAProxy}, $bare, $figure),
            figure($bare, 'worker', '%.1f'),
            figure($of{"on $_"}, 'worker', '%.1f'), figure($of{"on $_"}, 'redis', '%.1f'),
        ]
    } qw(tokens keys);
}

sub lease_gains ($servers, $credentials, $rounds) {
    table 'Leases, against bare nginx',
      ['', 'Figure', 'Without', 'With leases', 'HAProxy', 'Bare, µs', 'Worker, µs', 'Redis, µs'],
      map { _gain($servers, $credentials, $rounds, $_) } pairs @LOADS;
    return;
}

sub _cost ($servers, $rounds, $name, $credentials, $most = undef) {
    my %kind = (credentials => $credentials);
    my @ratios;

    for my $kind (qw(tokens keys)) {
        my @results = side_by_side($servers, $rounds,
            { %LOAD, requests => $credentials->file($kind) }, { %kind, %LEASES }, \%kind);

        push @ratios, $most ? target(@results, 'both', $most) : ratio(@results, 'both');
    }

    return [$name, @ratios];
}

sub lease_costs ($servers, $credentials, $rounds) {
    table 'Leases where they cannot help, against a gateway without', ['', 'Tokens', 'Keys'],
      _cost($servers, $rounds, 'Seen once', Bench::Credentials->new($RARE), 1.05),
      _cost($servers, $rounds, 'A few times a term', $credentials->first(5_000));
    return;
}

1;
