package Scrubbe::Upstream;

# An HTTP server that records each request before it answers, by default with
# 200 and the body "upstream". Its option, respond, is a function from a request
# to any of status, headers (a list of pairs), body and delay (seconds). That
# runs in another process.

use v5.36;

use Carp qw(croak);
use IO::Select;
use IO::Socket::INET;
use List::Util qw(pairmap);

use Scrubbe::Message;
use Scrubbe::Process;
use Scrubbe::Util qw(free_port precise_time read_file temp_dir write_file);

sub new ($class, %option) {
    my $self = bless {
        port    => free_port(),
        journal => write_file(temp_dir() . '/requests', ''),
        taken   => 0,
        respond => sub ($request) { return },
        %option,
    }, $class;

    return $self->start;
}

sub port    ($self) { return $self->{port} }
sub address ($self) { return "127.0.0.1:$self->{port}" }

sub start ($self) {
    my $listener = IO::Socket::INET->new(
        LocalAddr => $self->address,
        Listen    => 1024,
        ReuseAddr => 1,
    ) or croak "cannot listen on $self->{port}: $!";

    $self->{process} = Scrubbe::Process->new(sub { $self->serve($listener) });
    return $self;
}

sub stop   ($self) { return $self->{process}->stop }
sub freeze ($self) { return $self->{process}->signal('STOP') }

# The requests that have come since the last call; in scalar context, how many.
sub take ($self) {
    my $new = substr read_file($self->{journal}), $self->{taken};
    my @requests;

    $self->{taken} += length $new;

    while (my $request = Scrubbe::Message->take(\$new)) {
        push @requests, $request;
    }

    $self->{taken} -= length $new;
    return @requests;
}

# Takes them all, and returns the newest, or undef.
sub last_request ($self) {
    my @requests = $self->take;
    return $requests[-1];
}

# A subclass speaks another protocol here.
sub serve ($self, $listener) {
    local $SIG{PIPE} = 'IGNORE';

    my $select = IO::Select->new($listener);
    my $parent = getppid;
    my (%buffer, @answers);

    while (getppid == $parent) {
        for my $socket ($select->can_read(@answers ? 0.01 : 1)) {
            if ($socket == $listener) {
                $select->add(scalar $listener->accept);
                next;
            }

            my $buffer  = \($buffer{$socket} //= '');
            my $open    = sysread $socket, $$buffer, 1 << 20, length $$buffer;
            my $request = Scrubbe::Message->take($buffer);
            next if $open && !$request;

            $select->remove($socket);
            delete $buffer{$socket};
            push @answers, $self->_answer($socket, $request) if $request;
        }

        @answers = grep { !_send_if_due($_) } @answers;
    }

    return;
}

sub note ($self, $bytes) {
    open my $journal, '>>:raw', $self->{journal} or croak "journal: $!";
    print {$journal} $bytes;
    close $journal or croak "journal: $!";
    return;
}

# For a request that has no HTTP/1 form; its body is left out.
sub note_headers ($self, @headers) {
    my @lines = grep { !/\Acontent-length:/i } pairmap { "$a: $b" } @headers;
    return $self->note(join "\r\n", 'GET / HTTP/1.1', @lines, '', '');
}

sub _answer ($self, $socket, $request) {
    $self->note($request->raw);

    my %answer = (status => 200, headers => [], body => 'upstream', delay => 0,
        $self->{respond}->($request));

    my $bytes = join '', "HTTP/1.1 $answer{status} Answer\r\n",
      (pairmap { "$a: $b\r\n" } @{ $answer{headers} },
        'Content-Length' => length $answer{body}, Connection => 'close'),
      "\r\n", $request->method eq 'HEAD' ? '' : $answer{body};

    return { socket => $socket, bytes => $bytes, due => precise_time + $answer{delay} };
}

sub _send_if_due ($answer) {
    return 0 if $answer->{due} > precise_time;

    print { $answer->{socket} } $answer->{bytes};
    close $answer->{socket};
    return 1;
}

1;
