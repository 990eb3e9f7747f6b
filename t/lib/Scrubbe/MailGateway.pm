package Scrubbe::MailGateway;

# A gateway with a mail server, on which anyone may register as a VIEWER. It
# takes a gateway's options, and these:
#
#   smtp     a Scrubbe::Smtp, in place of a plain one
#   mail     { NAME => VALUE } for that server's directive()

use v5.36;

use parent 'Scrubbe::Gateway';

use Carp qw(croak);

use Scrubbe::Smtp;
use Scrubbe::Util qw(random_text);

sub smtp ($self) { return $self->{smtp} //= Scrubbe::Smtp->new }

sub defaults ($self) {
    return join "\n", $self->SUPER::defaults(),
      $self->smtp->directive(%{ $self->{mail} // {} }), 'scrubbe_registration VIEWER;';
}

sub _mail_from ($self, $route, $json) {
    my $response = $self->auth($route, $json);
    $response->json->{success} or croak "$route failed:\n" . $response->raw;

    return $self->smtp->next_mail($json->{email});
}

# Returns the body that it sent, with the mail and its code added.
sub register ($self, %field) {
    my %user = (
        email     => 'new-' . random_text(8) . '@example.com',
        password  => 'password-' . random_text(16),
        firstName => 'New',
        lastName  => 'User',
        %field,
    );

    my $mail = $self->_mail_from(register => \%user);
    return { %user, mail => $mail, code => $mail->{code} };
}

sub new_code ($self, $user) {
    return $self->_mail_from(resend_otp => { email => $user->{email} })->{code};
}

sub reset_mail ($self, $user) {
    return $self->_mail_from('forgot-password' => { email => $user->{email} });
}

sub reset_token ($self, $user) { return $self->reset_mail($user)->{token} }

# These return the response.

sub verify ($self, $user, %field) {
    return $self->auth(verify_email => { %$user{qw(email code)}, %field });
}

sub reset_password ($self, $token, $password = 'a new password') {
    return $self->auth('reset-password' => { token => $token, password => $password });
}

sub try_login ($self, $user, %field) {
    return $self->auth(login => { %$user{qw(email password)}, %field });
}

# The user as an admin sees them, or undef.
sub record ($self, $user) {    ## no critic (AmbiguousNames)
    return $self->admin(GET => "users?email=$user->{email}")->data->{items}[0];
}

# How many mails an address has had, once a later mail has overtaken any to it.
sub mail_count ($self, $address) {
    $self->reset_mail($self->create_user);
    return scalar(() = $self->smtp->mails($address));
}

# Runs a function, and returns the Redis keys that it added, by their last word.
# Counters are left out.
sub keys_added_by ($self, $function) {
    my %before = map { $_ => 1 } $self->redis->all_keys;
    $function->();
    return map { /\}:(\w+)$/ ? ($1 => $_) : () } grep { !$before{$_} } $self->redis->all_keys;
}

1;
