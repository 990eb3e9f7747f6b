package Scrubbe::Console;

# A browser on a gateway's console, with the assertions that its tests share.

use v5.36;

use parent 'Scrubbe::Browser';

use List::Util qw(uniq);
use Test::More ();

use Scrubbe::Util qw(wait_until write_file);

# All rules on a desktop, and elsewhere those that colours or sizes can break.
my %AXE_RULES = (
    desktop => [],
    dark    => [qw(color-contrast link-in-text-block)],
    phone   => [qw(target-size scrollable-region-focusable)],
);

sub new ($class, $gateway, $path = '/console/') {
    my $self = $class->SUPER::new($gateway->url($path));

    $self->visit('');
    return $self;
}

sub sign_in ($self, $user) {
    $self->fill(Email => $user->{email}, Password => $user->{password});
    return $self->click('Sign in');
}

# Passes once the selector's text matches.
sub shows ($self, $selector, $pattern, $name) {
    my $text;
    my $matches = sub { ($text = $self->text($selector)) =~ $pattern };

    local $Test::Builder::Level = $Test::Builder::Level + 1;
    eval { wait_until($name, $matches); 1 } or Test::More::diag($self->text);

    return Test::More::like($text, $pattern, $name);
}

# The gateway has refused a request with that status, and the page says why. The
# browser logs each refusal as an error; this is the one way to excuse it.
sub shows_refusal ($self, $status, $pattern, $name) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;

    $self->shows('.problem, .caution', $pattern, $name);
    return $self->was_refused($status);
}

sub was_refused ($self, $status) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;

    $self->settle;

    my @errors = uniq map { /Failed to load resource: .* status of (\d+)/ ? $1 : $_ } $self->errors;
    return Test::More::is("@errors", $status, "the browser has logged only a $status");
}

sub has_no_errors ($self) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return Test::More::is(join("\n", $self->errors), '', 'the browser has logged no error');
}

# Waits until nothing is being loaded or sent.
sub settle ($self) {
    return wait_until 'the page has loaded',
      sub { $self->run(q{return !document.querySelector('[aria-busy], [aria-disabled]')}) };
}

# The view fits each screen, axe-core finds nothing, and the browser has logged no
# error. SCRUBBE_SCREENSHOTS=DIR keeps a picture of each look.
sub looks_right ($self, $view) {
    local $Test::Builder::Level = $Test::Builder::Level + 1;

    $self->settle;

    my @faults;

    for my $look (qw(phone dark desktop)) {
        $self->look($look);
        push @faults, map { "$look: $_" } $self->violations($AXE_RULES{$look}->@*),
          $self->overflows ? 'scrolls sideways' : ();

        my $dir = $ENV{SCRUBBE_SCREENSHOTS} or next;
        mkdir $dir;
        write_file("$dir/$view-$look.png", $self->screenshot);
    }

    return Test::More::is(join("\n", @faults, $self->errors), '', "$view looks right");
}

# The text beside a Copy button, once the dialog shows it.
sub offered_to_copy ($self, $label) {
    return wait_until "the dialog has \"$label\"",
      sub { $self->text(qq{dialog [aria-label="$label"] code}) };
}

1;
