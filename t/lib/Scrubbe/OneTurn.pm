package Scrubbe::OneTurn;

# Requests that nginx reads in one turn of its event loop, as its worker is stopped
# while they arrive. The gateway has one worker, and stub_status at /status.

use v5.36;

use Exporter qw(import);

use Scrubbe::Util qw(read_file wait_until);

our @EXPORT_OK = qw(open_connections send_in_one_turn while_stopped);

sub open_connections ($gateway) {
    return ($gateway->get('/status')->body =~ /Active connections: (\d+)/)[0] - 1;
}

# Runs the function while the gateway's worker stands still.
sub while_stopped ($gateway, $function) {
    my ($worker) = $gateway->nginx->worker_pids;

    kill STOP => $worker;
    wait_until 'the worker stands still', sub { read_file("/proc/$worker/stat") =~ /\) T / };
    $function->();
    kill CONT => $worker;

    return;
}

# Takes [PATH, OPTIONS...] for each GET, and returns their connections.
sub send_in_one_turn ($gateway, @requests) {
    my @connections;

    wait_until 'earlier connections have closed', sub { open_connections($gateway) == 0 };

    for my $request (@requests) {
        my (undef, %option) = @$request;
        push @connections, $gateway->connection($option{from});
    }

    wait_until 'all are accepted', sub { open_connections($gateway) == @requests };
    while_stopped $gateway, sub {
        $connections[$_]->put($gateway->request_bytes(GET => @{ $requests[$_] })) for 0 .. $#requests;
    };

    return @connections;
}

1;
