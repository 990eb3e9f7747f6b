# Measures the module beside its peers, and prints Markdown tables. It dies of an
# unexpected status or a wrong count; a missed target is only reported.

use v5.36;

use Getopt::Long qw(GetOptions);
use List::Util   qw(any pairkeys);

use Bench::Credentials;
use Bench::Leases qw(lease_costs lease_gains);
use Bench::Limits qw(limit_features);
use Bench::Report qw(figure ratio table target);
use Bench::Servers;
use Bench::Transfer qw(export_users import_table import_users);
use Bench::Uneven   qw(large_accounts large_lists many_roles);
use Bench::Wrk;
use Scrubbe::Util qw(to_json);

my $USERS          = 10_000;
my $MANY_KEYS      = 1_000_000;
my $MANY_TOKENS    = 300_000;
my $MANY           = 128;
my @SECTIONS_ORDER = (
    cpu     => \&cpu,
    latency => \&latency,
    leases  => \&leases,
    cookie  => \&cookie,
    limits  => \&limits,
    floods  => \&floods,
    keys    => \&stored_keys,
    fsync   => \&fsync,
    logins  => \&logins,
    memory  => \&memory,
    import  => \&transfers,
    command => \&command,
    uneven  => \&uneven,
);
my %SECTIONS = @SECTIONS_ORDER;

my $rounds = 15;
if (!GetOptions('rounds=i' => \$rounds) || $rounds < 1 || any { !$SECTIONS{$_} } @ARGV) {
    die 'usage: ./build.sh bench [--rounds N] [' . join('|', pairkeys @SECTIONS_ORDER) . "]...\n";
}

STDOUT->autoflush;

my $credentials = Bench::Credentials->new($USERS);
my $servers     = Bench::Servers->new($credentials);
my $scrubbe     = $servers->scrubbe;

my %tokens = (requests => $credentials->file('tokens'));
my %keys   = (requests => $credentials->file('keys'));
my @ours   = ('Scrubbe, Bearer', 'Scrubbe, API key');

my @contenders = (
    { name => 'Bare nginx',     server => $servers->bare,    %tokens },
    { name => $ours[0],         server => $scrubbe,          %tokens },
    { name => $ours[1],         server => $scrubbe,          %keys },
    { name => 'HAProxy',        server => $servers->haproxy, %tokens },
    { name => 'nginx with Lua', server => $servers->lua,     %tokens },
);

$SECTIONS{$_}->() for @ARGV ? @ARGV : pairkeys @SECTIONS_ORDER;

say $servers->check_counts, ' requests were counted in Redis, exactly as many as served.';

# Each load runs once a round, so that a slow spell of the machine hits them all.
# Returns { NAME => [each round's result] }.
sub interleave (@loads) {
    my %results;

    warm_up($_) for @loads;

    for my $round (1 .. $rounds) {
        for my $load ($round % 2 ? @loads : reverse @loads) {
            push @{ $results{ $load->{name} } }, Bench::Wrk->run(%$load);
        }
    }

    return \%results;
}

# Until each credential has been used, within reason.
sub warm_up ($load) {
    my $requests = 0;

    for (1 .. 5) {
        $requests += Bench::Wrk->run(%$load, connections => $MANY)->{requests};
        last if $requests >= $USERS;
    }
    return;
}

sub compare ($path, $connections) {
    return interleave(
        map { +{ %$_, path => $path, connections => $connections } } @contenders);
}

sub cpu () {
    for my $path ('/gif', '/proxy') {
        my $of   = compare($path, $MANY);
        my $bare = $of->{'Bare nginx'};

        table "CPU time a request, $path, $MANY connections",
          ['', 'Worker, µs', 'Redis, µs', 'Worker / bare', 'Both / bare', 'Requests/s', 'p50, ms', 'p99, ms'],
          map {
            [
                $_,
                figure($of->{$_}, 'worker', '%.1f'), figure($of->{$_}, 'redis', '%.1f'),
                ratio($of->{$_}, $bare, 'worker'),   ratio($of->{$_}, $bare, 'both'),
                figure($of->{$_}, 'rate', '%.0f'),
                figure($of->{$_}, 'p50',  '%.2f'), figure($of->{$_}, 'p99', '%.2f'),
            ]
          } map { $_->{name} } @contenders;

        table "Targets, $path",
          ['', 'Worker / bare', 'Worker / HAProxy', 'Both / Lua', 'Script calls a request', 'Writes a request'],
          map {
            [
                $_,
                target($of->{$_}, $bare,                   'worker', 1.5),
                target($of->{$_}, $of->{HAProxy},          'worker', 1),
                target($of->{$_}, $of->{'nginx with Lua'}, 'both',   0.35),
                figure($of->{$_}, 'scripts', '%.2f'), figure($of->{$_}, 'writes', '%.3f'),
            ]
          } @ours;
    }
    return;
}

sub latency () {
    for my $path ('/gif', '/proxy') {
        my $of = compare($path, 1);

        table "Latency, $path, 1 connection",
          ['', 'Worker, µs', 'Redis, µs', 'Requests/s', 'p50, ms', 'p99, ms'], map {
            [
                $_,
                figure($of->{$_}, 'worker', '%.0f'), figure($of->{$_}, 'redis', '%.0f'),
                figure($of->{$_}, 'rate',   '%.0f'),
                figure($of->{$_}, 'p50', '%.3f'), figure($of->{$_}, 'p99', '%.3f'),
            ]
          } map { $_->{name} } @contenders;
    }
    return;
}

sub leases () {
    lease_gains($servers, $credentials, $rounds);
    lease_costs($servers, $credentials, $rounds);
    return;
}

sub cookie () {
    my $sessions = $servers->scrubbe(http => 'scrubbe_session on;');
    my %load     = (path => '/proxy', connections => $MANY);
    my $of       = interleave(
        { name => 'token',  server => $scrubbe,  %load, %tokens },
        { name => 'cookie', server => $sessions, %load, requests => $credentials->file('cookies') });

    table 'A session cookie against a token, /proxy', [qw(Worker Redis Both)],
      [(map { ratio($of->{cookie}, $of->{token}, $_) } qw(worker redis)),
        target($of->{cookie}, $of->{token}, 'both', 1.1)];
    $servers->retire($sessions);
    return;
}

sub limits () { return limit_features($servers, $rounds, %keys, path => '/proxy', connections => $MANY) }

sub floods () {
    my @floods = map {
        +{
            name     => $_->[0],
            requests => $credentials->file($_->[1]),
            statuses => [$_->[2], 429],
            path     => '/tight',
        }
    } (
        ['Malformed tokens',          'malformed',     401],
        ['Wrongly signed tokens',     'forged_tokens', 401],
        ['Keys with a bad checksum',  'mistyped_keys', 401],
        ['Well-formed, unknown keys', 'unknown_keys',  401],
        ['One token over its limit',  'one_token',     200],
        ['One key over its limit',    'one_key',       200],
    );

    # wrk reads each status here, for good traffic too, so that both are alike.
    my $good = { name => 'good', %tokens, statuses => [200], path => '/gif' };
    my $of   = interleave(
        map { +{ %$_, server => $scrubbe, connections => $MANY } } $good, @floods);

    table 'Floods from one address', ['', 'Both / good traffic'],
      map { [$_, target($of->{$_}, $of->{good}, 'both', 1.5)] } map { $_->{name} } @floods;
    return;
}

# Both kinds of credential, on the usual gateway and on another.
sub compare_with ($other) {
    my @usual = grep { $_->{server} == $scrubbe } @contenders;

    return interleave(map { +{ %$_, path => '/gif', connections => $MANY } }
          map { ($_, { %$_, name => "other $_->{name}", server => $other }) } @usual);
}

sub stored_keys () {
    my $large = $servers->scrubbe;

    $credentials->pad($large->{redis}, $MANY_KEYS);

    my $of = compare_with($large);

    table "$MANY_KEYS stored keys against $USERS", ['', 'Both'],
      map { [$_, target($of->{"other $_"}, $of->{$_}, 'both', 1.15)] } @ours;
    $servers->retire($large);
    return;
}

sub fsync () {
    my $durable = $servers->scrubbe(redis => 'appendfsync always');
    my $of      = compare_with($durable);

    my $row = sub ($name) {
        return [$name,
            map { ratio($of->{"other $name"}, $of->{$name}, $_) } qw(both rate p99)];
    };

    table 'appendfsync always against everysec', ['', 'Both', 'Requests/s', 'p99'],
      map { $row->($_) } @ours;
    $servers->retire($durable);
    return;
}

sub logins () {
    my $server = $servers->scrubbe;
    my %other  = (server => $server, %tokens, path => '/gif', connections => 8);
    my @users  = map { $server->{gateway}->create_user } 1 .. 16;
    my @quiet  = map { Bench::Wrk->run(%other) } 1 .. $rounds;
    my $before = Bench::Servers::memory($server, 'VmHWM');

    my $flood = Bench::Wrk->start(
        server      => $server,
        path        => '/api/v1/auth/login',
        bodies      => join("\n", map { to_json({ %$_{qw(email password)} }) } @users),
        statuses    => [200, 503],
        pause       => 50,
        connections => $MANY,
        seconds     => 2 * $rounds + 1,
    );
    my @busy = map { Bench::Wrk->run(%other, within => $flood) } 1 .. $rounds;

    my $logins = $flood->finish;

    $logins->{statuses}{503} or die "the password queue never filled\n";

    table 'While logins fill the password queue',
      ['p99 of other traffic, ms', 'Without logins', 'Logins/s', '503s/s', 'Peak memory added, MiB'],
      [
        figure(\@busy,  'p99', '%.2f'),
        figure(\@quiet, 'p99', '%.2f'),
        (map { sprintf '%.0f', $logins->{statuses}{$_} / $logins->{seconds} } 200, 503),
        sprintf('%.1f', Bench::Servers::memory($server, 'VmHWM') - $before),
      ];
    $servers->retire($server);
    return;
}

sub memory () {
    my %load = (
        requests    => $credentials->many_tokens($MANY_TOKENS),
        path        => '/gif',
        connections => $MANY,
        seconds     => 10,
    );
    my ($bare, $ours) = ($servers->bare, $servers->scrubbe);

    Bench::Wrk->run(%load, server => $bare);

    my $seen = Bench::Wrk->run(%load, server => $ours)->{requests};

    table 'Memory that the module adds to a worker',
      ['Distinct tokens', 'Own, MiB', "With libraries' shared pages, MiB"],
      [
        $seen < $MANY_TOKENS ? $seen : $MANY_TOKENS,
        map {
            sprintf '%.1f',
              Bench::Servers::memory($ours, $_) - Bench::Servers::memory($bare, $_)
        } qw(RssAnon VmRSS)
      ];
    $servers->retire($ours);
    return;
}

sub transfer_row ($count) {
    my $server = $servers->scrubbe;
    my $before = Bench::Servers::memory($server, 'VmHWM');
    my %other  = (%tokens, path => '/tight', statuses => [200, 429], connections => 1, pause => 5);
    my $other;

    my $import = import_users($server, $count,
        sub { $other = Bench::Wrk->run(%other, server => $server, seconds => 3) });
    my $export = export_users($server, $count + $USERS);
    my $added  = Bench::Servers::memory($server, 'VmHWM') - $before;

    $servers->retire($server);
    return [$count, map { sprintf '%.1f', $_ } $import, $export, $added, $other->{p99}];
}

sub command_row ($count) {
    my $server = $servers->scrubbe;
    my @figures = import_table($server, $count);

    $servers->retire($server);
    return [$count, map { sprintf '%.1f', $_ } @figures];
}

sub command () {
    table 'scrubbe import', ['Rows of CSV', 'Import, s', "The command's peak memory, MiB"],
      map { command_row($_) } 100_000, 1_000_000;
    return;
}

sub uneven () {
    many_roles($servers, \&interleave);
    large_lists($servers, %tokens);
    large_accounts($servers, %tokens);
    return;
}

sub transfers () {
    table 'Import and export',
      ['Users', 'Import, s', 'Export, s', 'Peak memory added, MiB', 'p99 of other traffic, ms'],
      map { transfer_row($_) } 100_000, 1_000_000;
    return;
}
