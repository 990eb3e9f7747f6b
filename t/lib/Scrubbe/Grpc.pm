package Scrubbe::Grpc;

# An upstream that speaks gRPC, and answers each call with its own message. Its
# option, trailers, is a list of names and values to end with.

use v5.36;

use parent 'Scrubbe::Upstream';

use List::Util qw(pairgrep);
use Protocol::HTTP2::Server;

sub serve ($self, $listener) {
    while (my $socket = $listener->accept) {
        my $server;

        $server = Protocol::HTTP2::Server->new(
            on_request => sub ($stream, $headers, $message) {
                $self->note_headers(pairgrep { $a !~ /\A:/ } @$headers);
                $self->_echo($server->{con}, $stream, $message);
            });

        while (sysread $socket, my $bytes, 1 << 16) {
            $server->feed($bytes);
            while (my $frame = $server->next_frame) { print {$socket} $frame }
        }
    }

    return;
}

# The library's own response() cannot end with trailers.
sub _echo ($self, $connection, $stream, $message) {
    $connection->send_headers($stream,
        [':status' => 200, 'content-type' => 'application/grpc'], 0);
    $connection->send_data($stream, $message, 0);
    $connection->send_headers($stream, ['grpc-status' => 0, @{ $self->{trailers} // [] }], 1);
    return;
}

1;
