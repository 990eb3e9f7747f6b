package Scrubbe::Message;

# An HTTP/1 message: a response that a test got, or a request that the upstream
# did.

use v5.36;

use Scrubbe::Util qw(from_json);

# Takes one whole message off the front of the buffer, or returns nothing.
# Options: closed (no more will come), head_only (it answers a HEAD).
sub take ($class, $buffer, %option) {
    my ($head, $rest) = $$buffer =~ /\A(.*?)\r\n\r\n(.*)\z/s or return;
    my ($first, @lines) = split /\r\n/, $head;

    my $self = bless {
        line    => $first,
        headers => [map { [split /:[ \t]*/, $_, 2] } @lines],
    }, $class;

    $self->{body} = $self->_take_body(\$rest, %option) // return;
    $self->{raw}  = substr $$buffer, 0, length($$buffer) - length $rest, '';

    return $self;
}

sub _take_body ($self, $rest, %option) {
    my $status = $self->status;
    my $length = $self->header('Content-Length');

    return '' if $option{head_only} || ($status // '') =~ /\A(?:1..|204|304)\z/;
    return _take_chunks($rest) if $self->header('Transfer-Encoding');

    if (!defined $length) {
        return '' if !defined $status;
        return    if !$option{closed};
        $length = length $$rest;
    }

    return if length $$rest < $length;
    return substr $$rest, 0, $length, '';
}

sub _take_chunks ($rest) {
    my $body = '';

    while ($$rest =~ s/\A([[:xdigit:]]+)\r\n//) {
        my $size = hex $1;
        return if length $$rest < $size + 2;

        $body .= substr substr($$rest, 0, $size + 2, ''), 0, $size;
        return $body if $size == 0;
    }

    return;
}

sub status ($self) { return $self->{line} =~ m{\AHTTP/\S+ (\d+)} ? $1 : undef }
sub method ($self) { return (split / /, $self->{line})[0] }
sub uri    ($self) { return (split / /, $self->{line})[1] }
sub body   ($self) { return $self->{body} }
sub raw    ($self) { return $self->{raw} }

# In lower case, once for each line.
sub header_names ($self) {
    return map { lc $_->[0] } @{ $self->{headers} };
}

sub header_values ($self, $name) {
    return map { $_->[1] } grep { lc $_->[0] eq lc $name } @{ $self->{headers} };
}

# Repeated lines are joined, so a comparison notices them.
sub header ($self, $name) {
    my @values = $self->header_values($name);
    return @values ? join(', ', @values) : undef;
}

# undef unless the body is JSON.
sub json ($self) {
    return $self->{json} //= eval { from_json($self->{body}) };
}

sub data    ($self) { return ($self->json // {})->{data} }
sub message ($self) { return ($self->json // {})->{message} }

1;
