package Scrubbe::Issuer;

# An identity provider: keys by CryptX, tokens by Crypt::JWT, and a key set
# served on loopback.

use v5.36;

use Carp       qw(croak);
use Crypt::JWT qw(encode_jwt);
use Crypt::PK::ECC;
use Crypt::PK::Ed25519;
use Crypt::PK::RSA;
use Exporter qw(import);

use Scrubbe::Upstream;
use Scrubbe::Util qw(from_json read_file temp_dir time to_json wait_until write_file);

our @EXPORT_OK = qw(jwk_of jwks_of new_key token_of);

# The kind is RSA, Ed25519 or the name of a curve.
sub new_key ($kind = 'secp256r1', $bits = 2048) {
    return Crypt::PK::RSA->new->generate_key($bits / 8) if $kind eq 'RSA';
    return Crypt::PK::Ed25519->new->generate_key        if $kind eq 'Ed25519';
    return Crypt::PK::ECC->new->generate_key($kind);
}

sub jwk_of ($key, %member) {
    return { %{ $key->export_key_jwk('public', 1) }, %member };
}

sub jwks_of (@jwks) { return to_json({ keys => \@jwks }) }

# Options are claims (undef leaves one out), and header, a hash.
sub token_of ($issuer, $algorithm, $key, %option) {
    my $header = delete $option{header} // {};
    my %claims = (iss => $issuer, aud => 'api', sub => 'subject',
        exp => time + 600, %option);

    delete @claims{ grep { !defined $claims{$_} } keys %claims };

    return encode_jwt(
        payload       => to_json(\%claims),
        alg           => $algorithm,
        key           => $key,
        extra_headers => $header,
        allow_none    => 1,
    );
}

# Starts by serving the keys of these ids.
sub new ($class, @ids) {
    my $self = bless { dir => temp_dir(), keys => {}, fetches => 0 }, $class;
    my $dir  = $self->{dir};

    $self->publish(@ids);
    $self->{server} = Scrubbe::Upstream->new(respond => sub ($request) {
        wait_until 'the answer is released', sub { !-e "$dir/held" };
        return %{ from_json(read_file("$dir/answer")) };
    });

    return $self;
}

sub server ($self) { return $self->{server} }
sub name   ($self) { return 'http://' . $self->server->address }
sub url    ($self) { return $self->name . '/jwks' }

sub key ($self, $id) { return $self->{keys}{$id} //= new_key() }

sub token ($self, $id, %option) {
    return token_of($self->name, ES256 => $self->key($id),
        header => { kid => $id }, %option);
}

sub jwks ($self, @ids) {
    return jwks_of(map { jwk_of($self->key($_), kid => $_) } @ids);
}

sub publish ($self, @ids) { return $self->answer(body => $self->jwks(@ids)) }

# Takes what a Scrubbe::Upstream answers with.
sub answer ($self, %answer) {
    rename write_file("$self->{dir}/next", to_json(\%answer)), "$self->{dir}/answer"
      or croak "rename: $!";
    return $self;
}

# Between the two, a fetch gets no answer.
sub hold    ($self) { return write_file("$self->{dir}/held", '') }
sub release ($self) { return unlink "$self->{dir}/held" }

# How many have begun.
sub fetches ($self) { return $self->{fetches} += $self->server->take }

sub wait_for_fetches ($self, $count) {
    return wait_until "fetch $count has begun", sub { $self->fetches >= $count };
}

1;
