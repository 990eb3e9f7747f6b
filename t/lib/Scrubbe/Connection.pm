package Scrubbe::Connection;

# A client's connection, for tests that care when bytes are sent.

use v5.36;

use Carp qw(croak);
use IO::Select;
use IO::Socket::INET;

use Scrubbe::Message;

# It binds only when asked to: a bound port cannot be used again for a minute,
# and continuous load would take them all.
sub new ($class, $port, $from = undef) {
    my $socket = IO::Socket::INET->new(
        PeerAddr => "127.0.0.1:$port",
        $from ? (LocalAddr => $from) : (),
    ) or croak "cannot connect to port $port: $!";

    return $class->over($socket);
}

# For a socket of any kind that is connected already.
sub over ($class, $socket) {
    return bless { socket => $socket, buffer => '' }, $class;
}

sub handle ($self) { return $self->{socket} }

# A server may refuse, and close, before it has read everything.
sub put ($self, $bytes) {
    local $SIG{PIPE} = 'IGNORE';

    $self->{head_only} = $bytes =~ /\AHEAD /;
    print { $self->{socket} } $bytes;
    return $self;
}

sub readable ($self, $seconds = 0) {
    return scalar IO::Select->new($self->{socket})->can_read($seconds);
}

# The next response, or undef if the server closes without a whole one.
sub response ($self, $seconds = 60) {
    my ($response, $closed);

    while (1) {
        $response = Scrubbe::Message->take(\$self->{buffer},
            closed => $closed, head_only => $self->{head_only});
        last if $response || $closed;

        $self->readable($seconds) or croak "no response in $seconds seconds";
        $closed = !sysread $self->{socket}, $self->{buffer}, 1 << 20,
          length $self->{buffer};
    }

    return $response;
}

# Whatever comes next, unparsed, or undef once the peer has closed.
sub bytes ($self, $seconds = 60) {
    if (!length $self->{buffer}) {
        $self->readable($seconds) or croak "nothing came in $seconds seconds";
        sysread $self->{socket}, $self->{buffer}, 1 << 20 or return;
    }

    return substr $self->{buffer}, 0, length $self->{buffer}, '';
}

sub disconnect ($self) { return close $self->{socket} }

1;
