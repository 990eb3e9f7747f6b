package Bench::Uneven;

# What the costliest accounts take, and what other traffic notices of them.

use v5.36;

use Carp       qw(croak);
use Exporter   qw(import);
use List::Util qw(max);

use Bench::Report   qw(figure ratio table);
use Bench::Transfer qw(transfer);
use Bench::Wrk;
use Scrubbe::Heavy    qw(give_large_keys);
use Scrubbe::Transfer qw(import_file many_users);
use Scrubbe::Util     qw(from_json read_file temp_dir write_file);

our @EXPORT_OK = qw(large_accounts large_lists many_roles);

my $LARGE_USERS = 256;

sub _sign_in ($server, @fields) {
    $server->{expected}++;    # the login
    return $server->{gateway}->signed_in_user(@fields);
}

sub _requests_of ($user) {
    return (requests => write_file(temp_dir() . '/token', "Authorization: Bearer $user->{accessToken}\n"));
}

# The names in Redis of the users whom the function adds.
sub _added_by ($server, $function) {
    my %before = map { $_ => 1 } $server->{redis}->all_keys('*:user');

    $function->();
    return grep { !$before{$_} } $server->{redis}->all_keys('*:user');
}

sub _role ($number) {
    return "scrubbe_role R$number incidents:read " . join(' ', map { "service$number:action$_" } 2 .. 64) . ";\n";
}

sub many_roles ($servers, $interleave) {
    my $server = $servers->scrubbe(http => join '', map { _role($_) } 1 .. 32);
    my $of     = $interleave->(map {
        +{
            _requests_of(_sign_in($server, roles => [map { "R$_" } 1 .. $_])),
            name        => $_,
            server      => $server,
            path        => '/gif',
            connections => 8,
        }
    } 3, 32);

    table 'Roles of 64 scopes each', ['Worker with 3, µs', 'With 32, µs', 'Ratio'],
      [(map { figure($of->{$_}, 'worker', '%.0f') } 3, 32), ratio(@$of{ 32, 3 }, 'worker')];
    $servers->retire($server);
    return;
}

sub _other_traffic ($server, %tokens) {
    return (%tokens, server => $server, path => '/tight', statuses => [200, 429], connections => 1, pause => 5);
}

sub large_lists ($servers, %tokens) {
    my $server = $servers->scrubbe;
    my $user;

    give_large_keys($server->{redis}, _added_by($server, sub { $user = _sign_in($server) }), 100);

    # Forgets the peak, which the password's hash has set.
    write_file("/proc/$server->{pid}/clear_refs", 5);

    my $before = Bench::Servers::memory($server, 'VmHWM');
    my $flood  = Bench::Wrk->start(_requests_of($user),
        server => $server, path => '/api/v1/apikey/apikeys', connections => 200, seconds => 12);
    my $other = Bench::Wrk->run(_other_traffic($server, %tokens), path => '/gif', seconds => 10, within => $flood);
    my $lists = $flood->finish;

    table 'While one user lists 100 of the largest keys on 200 connections',
      ['Lists/s', 'p99 of other traffic, ms', 'Its longest, ms', 'Peak memory added, MiB'],
      [map { sprintf '%.0f', $_ } $lists->{rate}, @$other{qw(p99 longest)},
        Bench::Servers::memory($server, 'VmHWM') - $before];
    $servers->retire($server);
    return;
}

# Returns the row of figures, and the response's file.
sub _transfer ($server, $tokens, $route, @arguments) {
    my $before  = Bench::Servers::memory($server, 'VmHWM');
    my $longest = 0;

    my ($seconds, $file) = transfer($server, $route, sub ($curl) {
        $longest = max $longest, Bench::Wrk->run(_other_traffic($server, %$tokens))->{longest} while $curl->running;
    }, @arguments);

    return ([$route, map { sprintf '%.0f', $_ } $seconds, Bench::Servers::memory($server, 'VmHWM') - $before, $longest],
        $file);
}

sub large_accounts ($servers, %tokens) {
    my @options = (redis => 'appendonly no', http => 'scrubbe_audit_log off;');
    my $source  = $servers->scrubbe(@options);

    give_large_keys($source->{redis}, $_, 1000)
      for _added_by($source, sub { import_file($source->{gateway}, many_users($LARGE_USERS)) });

    my ($export, $file) = _transfer($source, \%tokens, 'export');

    $servers->retire($source);

    my $target = $servers->scrubbe(@options);
    my ($import, $report) = _transfer($target, \%tokens, 'import', qw(-X POST -T), $file);

    from_json(read_file($report))->{data}{created} == $LARGE_USERS
      or croak 'not all were imported: ' . substr read_file($report), 0, 500;

    table "$LARGE_USERS users with 1,000 of the largest keys each",
      ['', 'Seconds', 'Peak memory added, MiB', 'Longest wait of other traffic, ms'], $export, $import;
    $servers->retire($target);
    unlink $file;
    return;
}

1;
