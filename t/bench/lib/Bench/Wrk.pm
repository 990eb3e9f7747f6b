package Bench::Wrk;

# One run of wrk against a server. Options: server, path, connections, seconds,
# requests (a file of headers) or bodies (one a line), zipf (true to draw the nth
# request 1/n as often as the first, and not in turn), statuses (the expected ones,
# if not just 200), pause (milliseconds between a connection's requests), within
# (another run on that server, which has to outlast this one) and linger (seconds
# after the run in which the server's CPU time still counts).

use v5.36;

use Carp       qw(croak);
use List::Util qw(any sum0);

use Bench::Servers;
use Scrubbe::Process;
use Scrubbe::Util qw(from_json read_file);

# In microseconds, over all of the process's threads.
sub _cpu_time ($pid) {
    return sum0(map { (split ' ', read_file($_))[0] } glob "/proc/$pid/task/*/schedstat") / 1000;
}

# On loopback and with TCP_NODELAY, each write is one segment.
sub _writes_to ($redis) {
    my (undef, $sockets) =
      Scrubbe::Process->run([qw(ss -Htin dport =), ':' . $redis->port]);
    return sum0 $sockets =~ /data_segs_out:(\d+)/g;
}

sub _meters ($server) {
    my %meter = (worker => _cpu_time($server->{pid}), redis => 0, scripts => 0, writes => 0);

    for my $node (@{ $server->{nodes} // [] }) {
        $meter{redis}   += _cpu_time($node->{pid});
        $meter{writes}  += _writes_to($node->{redis});
        $meter{scripts} += sum0 $node->{redis}->command(qw(INFO commandstats)) =~ /_eval\w*:calls=(\d+)/g;
    }

    return \%meter;
}

sub start ($class, %load) {
    my $server = $load{server};
    my $self   = bless { seconds => 1, %load }, $class;

    $self->{served} = Bench::Servers::served($server) if $self->_is_counted;
    $self->{before} = _meters($server);
    $self->{wrk}    = Scrubbe::Process->new(
        [
            'taskset', '-c', $Bench::Servers::OTHER_CORE,
            'wrk', '-t1', "-c$load{connections}", "-d$self->{seconds}s", '--timeout', '30s',
            '-s', 't/bench/requests.lua', "http://127.0.0.1:$server->{port}$load{path}",
        ],
        env => {
            map { ('BENCH_' . uc) => $load{$_} }
              grep { $load{$_} } qw(requests bodies statuses pause zipf)
        });
    return $self;
}

# Counting waits until nginx is idle, so an outer run does it for those within.
sub _is_counted ($self) {
    return $self->{server}{counters} && $self->{path} ne '/tight' && !$self->{within};
}

# Per request: worker, redis and both (microseconds of CPU), scripts and writes.
# Also rate, p50, p99 and longest (milliseconds), requests, seconds and statuses.
sub finish ($self) {
    $self->{wrk}->finish($self->{seconds} + 60);

    croak 'the outer run ended too early' if $self->{within} && !$self->{within}{wrk}->running;

    sleep $self->{linger} if $self->{linger};

    my $server = $self->{server};
    my $after  = _meters($server);
    my ($json) = $self->{wrk}->output =~ /^(\{.*\})$/m
      or croak 'wrk failed: ' . $self->{wrk}->output;
    my $result = from_json($json);

    $self->_check_statuses($result);
    $server->{expected} += Bench::Servers::served($server) - $self->{served}
      if $self->_is_counted;

    $result->{$_} = ($after->{$_} - $self->{before}{$_}) / $result->{requests}
      for keys %$after;
    $result->{both} = $result->{worker} + $result->{redis};
    $result->{rate} = $result->{requests} / $result->{seconds};
    return $result;
}

sub _check_statuses ($self, $result) {
    my @unexpected = grep {
        my $status = $_;
        !any { $_ == $status } @{ $self->{statuses} // [] }
    } keys %{ $result->{statuses} };

    croak "unexpected answers from $self->{path}: " . $self->{wrk}->output
      if @unexpected
      || $result->{broken}
      || !$result->{requests}
      || (!$self->{statuses} && $result->{refused});
    return;
}

sub run ($class, %load) { return $class->start(%load)->finish }

1;
