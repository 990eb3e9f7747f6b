package Scrubbe::Authority;

# A certificate authority, made with openssl, for servers that tests start.

use v5.36;

use Carp qw(croak);

use Scrubbe::Process;
use Scrubbe::Util qw(random_text temp_dir);

sub _certificate ($path, @options) {
    my ($status, $output) = Scrubbe::Process->run([
        qw(openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256),
        -days => 2, -subj => '/CN=' . random_text(8),
        -keyout => "$path.key", -out => "$path.pem", @options,
    ]);

    croak "openssl failed: $output" if $status;
    return ("$path.pem", "$path.key");
}

sub new ($class) {
    my $self = bless { dir => temp_dir() }, $class;
    @$self{qw(file key)} = _certificate("$self->{dir}/authority");
    return $self;
}

sub file ($self) { return $self->{file} }

# Takes names such as "DNS:localhost,IP:127.0.0.1"; returns the paths of a
# certificate and its key.
sub issue ($self, $names) {
    return _certificate("$self->{dir}/" . random_text(8),
        -CA     => $self->{file},
        -CAkey  => $self->{key},
        -addext => 'basicConstraints=CA:FALSE',
        -addext => "subjectAltName=$names");
}

# Lines of redis.conf that add TLS on a port.
sub redis_config ($self, $port, $names) {
    my ($certificate, $key) = $self->issue($names);

    return <<~"END";
        tls-port $port
        tls-cert-file $certificate
        tls-key-file $key
        tls-ca-cert-file $self->{file}
        tls-auth-clients no
        END
}

1;
