package Scrubbe::Streams;

# An upstream that keeps its connection open: it echoes a WebSocket's messages,
# and answers any other request with the first of a stream of server-sent events.

use v5.36;

use parent 'Scrubbe::Upstream';

use Exporter qw(import);
use Protocol::WebSocket::Frame;
use Protocol::WebSocket::Handshake::Server;

use Scrubbe::Connection;

our @EXPORT_OK = qw(echo_of upgrade_headers);

sub upgrade_headers () {
    return (
        Upgrade                 => 'websocket',
        Connection              => 'Upgrade',
        'Sec-WebSocket-Version' => 13,
        'Sec-WebSocket-Key'     => 'AAAAAAAAAAAAAAAAAAAAAA==',
    );
}

# Sends a message on a client's upgraded connection; returns the one that comes.
sub echo_of ($connection, $text) {
    my $frames = Protocol::WebSocket::Frame->new;
    my $echo;

    $connection->put(
        Protocol::WebSocket::Frame->new(buffer => $text, masked => 1)->to_bytes);

    while (!defined($echo = $frames->next)) {
        $frames->append($connection->bytes // return);
    }

    return $echo;
}

sub serve ($self, $listener) {
    while (my $socket = $listener->accept) {
        my $connection = Scrubbe::Connection->over($socket);
        my $request    = $connection->response or next;

        $self->note($request->raw);

        if ($request->header('Upgrade')) {
            _echo($connection, $request);
            next;
        }

        $connection->put("HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n"
              . "X-Accel-Buffering: no\r\n\r\ndata: first\n\n")->bytes;
    }

    return;
}

sub _echo ($connection, $request) {
    my $handshake = Protocol::WebSocket::Handshake::Server->new;
    my $frames    = Protocol::WebSocket::Frame->new;

    $handshake->parse($request->raw);
    $handshake->is_done or return;
    $connection->put($handshake->to_string);

    while (defined(my $bytes = $connection->bytes)) {
        $frames->append($bytes);

        while (defined(my $text = $frames->next)) {
            $connection->put(Protocol::WebSocket::Frame->new($text)->to_bytes);
        }
    }

    return;
}

1;
