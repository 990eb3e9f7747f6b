package Scrubbe::Http2;

# One HTTP/2 connection to a gateway that has "listen => 'http2'". Requests take
# bearer, body and headers, as in Scrubbe::Client.

use v5.36;

use Carp       qw(croak);
use List::Util qw(any pairmap);
use Protocol::HTTP2::Client;
use Protocol::HTTP2::Constants qw(CANCEL);

sub new ($class, $gateway) {
    return bless {
        connection => $gateway->connection,
        client     => Protocol::HTTP2::Client->new(keepalive => 1),
        last_id    => -1,
    }, $class;
}

# Returns the stream, which gets status, headers and body.
sub begin ($self, $method, $path, %option) {
    my $stream  = { id => $self->{last_id} += 2 };
    my @headers = pairmap { (lc $a => $b) } @{ $option{headers} // [] };

    push @headers, authorization => "Bearer $option{bearer}" if $option{bearer};

    $self->{client}->request(
        ':scheme'    => 'http',
        ':authority' => 'localhost',
        ':method'    => $method,
        ':path'      => $path,
        headers      => \@headers,
        defined $option{body} ? (data => $option{body}) : (),
        on_done => sub ($headers, $body) {
            $stream->{headers} = { @{ $headers // [] } };
            $stream->{status}  = $stream->{headers}{':status'} // 0;
            $stream->{body}    = $body;
        },
    );

    $self->_flush;
    return $stream;
}

sub cancel ($self, $stream) {
    $self->{client}{con}->stream_error($stream->{id}, CANCEL);
    return $self->_flush;
}

sub finish ($self, @streams) {
    while (any { !defined $_->{status} } @streams) {
        $self->{client}->feed($self->{connection}->bytes // croak 'nginx hung up');
        $self->_flush;
    }

    return @streams;
}

sub request ($self, @request) { return ($self->finish($self->begin(@request)))[0] }

sub disconnect ($self) { return $self->{connection}->disconnect }

sub _flush ($self) {
    while (my $frame = $self->{client}->next_frame) {
        $self->{connection}->put($frame);
    }

    return;
}

1;
