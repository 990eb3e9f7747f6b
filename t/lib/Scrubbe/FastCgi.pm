package Scrubbe::FastCgi;

# An upstream that speaks FastCGI. It records a request's parameters as headers.

use v5.36;

use parent 'Scrubbe::Upstream';

use FCGI;
use IO::Handle;

sub serve ($self, $listener) {
    my ($in, $out, $errors) = map { IO::Handle->new } 1 .. 3;
    my %parameter;
    my $request = FCGI::Request($in, $out, $errors, \%parameter, fileno $listener);

    while ($request->Accept >= 0) {
        $self->note_headers(%parameter);
        print {$out} "Content-Type: text/plain\r\n\r\nfastcgi";
    }

    return;
}

1;
