package Scrubbe::Metrics;

# Reading a gateway's /metrics.

use v5.36;

use Exporter   qw(import);
use Test::More ();

use Scrubbe::Util qw(wait_until);

our @EXPORT_OK = qw(metric_reaches metrics);

# Values by series, without the "scrubbe_" in front.
sub metrics ($gateway) {
    return { $gateway->get('/metrics')->body =~ /^scrubbe_(\S+) (\S+)$/mg };
}

# A request is measured when it has ended, which its client may see first.
sub metric_reaches ($gateway, $series, $value, $name) {
    my $seen;
    my $reached = sub { ($seen = metrics($gateway)->{$series} // 'none') eq $value };

    local $Test::Builder::Level = $Test::Builder::Level + 1;
    eval { wait_until("$series is $value", $reached) } or Test::More::diag($@);

    return Test::More::is($seen, $value, $name);
}

1;
