package Scrubbe::Browser;

# Headless Chromium, driven over WebDriver. It finds things as a person does, by
# their label or text, inside the open dialog if there is one, and waits for
# them. It uses nothing while a part of the page loads, as that may move it.

use v5.36;

use Carp   qw(croak);
use Encode qw(decode_utf8);
use HTTP::Tiny;
use JSON::PP     ();
use List::Util   qw(first pairs);
use MIME::Base64 qw(decode_base64);

use Scrubbe::Process;
use Scrubbe::Util
  qw(free_port from_json read_file temp_dir to_json wait_for_port wait_until);

my $AXE = 'build/npm/node_modules/axe-core/axe.min.js';

my %KEY_CODES = (Enter => "\x{E007}", Escape => "\x{E00C}", Tab => "\x{E004}", Down => "\x{E015}");

my %LOOKS = (
    desktop => { width => 1280, height => 800, scheme => 'light' },
    dark    => { width => 1280, height => 800, scheme => 'dark' },
    phone   => { width => 360,  height => 740, scheme => 'light' },
);

my $FIND = <<'END';
    const [selector, text, group] = arguments;
    if (document.querySelector('[aria-busy]')) return null;
    const root = document.querySelector('dialog[open]') || document;
    const found = [...root.querySelectorAll(selector)].find(element =>
        element.offsetParent !== null
        && (element.querySelector('.title') || element).innerText.trim() === text
        && (!group || element.closest('[role=group]')?.ariaLabel === group));
    return found && (found.control || found);
END

sub new ($class, $base_url) {
    my $port = free_port();
    my $dir  = temp_dir();

    my $binary = first { -x } map { "$_/chromium" } split /:/, $ENV{PATH};
    my @flags  = (
        qw(--headless --disable-gpu --disable-quic --no-first-run --disable-sync),
        qw(--disable-background-networking --disable-component-update),
        qw(--disable-dev-shm-usage --hide-scrollbars --lang=en-US),
        qw(--disable-extensions --disable-component-extensions-with-background-pages),
        '--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess',
        '--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
        "--user-data-dir=$dir/profile",
        $> == 0 ? '--no-sandbox' : (),
    );

    my $self = bless {
        base_url => $base_url,
        endpoint => "http://127.0.0.1:$port/session",
        http     => HTTP::Tiny->new(timeout => 120, no_proxy => '127.0.0.1'),
        driver   => Scrubbe::Process->new(['chromedriver', "--port=$port"],
            env => { TMPDIR => $dir, XDG_CONFIG_HOME => $dir }),
    }, $class;

    my %wanted = (
        'goog:chromeOptions' => { binary => $binary, args => \@flags },
        'goog:loggingPrefs'  => { browser => 'ALL' },
    );

    wait_for_port($port);
    my $session = $self->_post('', capabilities => { alwaysMatch => \%wanted });
    $self->{endpoint} .= "/$session->{sessionId}";

    $self->devtools('Browser.grantPermissions',
        permissions => [qw(clipboardReadWrite clipboardSanitizedWrite)]);
    $self->look('desktop');

    return $self;
}

sub _command ($self, $method, $path, @options) {
    my $response = $self->{http}->request($method, $self->{endpoint} . $path, @options);

    $response->{success} or croak "WebDriver $path: $response->{content}";
    return from_json($response->{content})->{value};
}

sub _post ($self, $path, %body) {
    return $self->_command(POST => $path, { content => to_json(\%body) });
}

sub devtools ($self, $command, %params) {
    return $self->_post('/goog/cdp/execute', cmd => $command, params => \%params);
}

# As on a desktop, in dark mode or on a phone.
sub look ($self, $name) {
    my $look = $LOOKS{$name};

    $self->devtools('Emulation.setDeviceMetricsOverride',
        %$look{qw(width height)}, deviceScaleFactor => 1, mobile => JSON::PP::false);
    $self->devtools('Emulation.setEmulatedMedia',
        features => [{ name => 'prefers-color-scheme', value => $look->{scheme} }]);

    return;
}

# Runs a function body in the page, and awaits what it returns.
sub run ($self, $script, @arguments) {
    return $self->_post('/execute/sync', script => $script, args => \@arguments);
}

# Host names that end in ".test" are 127.0.0.1, and no others exist.
sub go_to ($self, $url)  { return $self->_post('/url', url => $url) }
sub visit ($self, $path) { return $self->go_to($self->{base_url} . $path) }

sub back   ($self) { return $self->_post('/back') }
sub reload ($self) { return $self->_post('/refresh') }
sub url    ($self) { return $self->_command(GET => '/url') }
sub tab    ($self) { return $self->_command(GET => '/window') }

sub switch_to ($self, $tab) { return $self->_post('/window', handle => $tab) }

sub new_tab ($self) {
    $self->switch_to($self->_post('/window/new', type => 'tab')->{handle});
    return $self->tab;
}

# An element may be replaced between finding it and using it: then try again.
sub _use ($self, $query, $action, %body) {
    my $attempt = sub {
        my ($element) = values %{ $self->run($FIND, @$query) // return 0 };

        return 1 if eval { $self->_post("/element/$element/$action", %body); 1 };
        return $@ =~ /stale element/ ? 0 : croak $@;
    };

    return wait_until "the page offers \"$query->[1]\"", $attempt;
}

# A button, link or checkbox; $record names the key or the section that it is for.
sub click ($self, $text, $record = undef) {
    return $self->_use(['button, a, label, summary', $text, $record], 'click');
}

# Takes LABEL => TEXT pairs.
sub fill ($self, @fields) {
    for my $field (pairs @fields) {
        $self->_use([label => $field->key], 'clear');
        $self->_use([label => $field->key], value => text => "${\ $field->value }");
    }

    return;
}

sub choose ($self, $label, $option) {
    my $select = wait_until "the page offers \"$label\"", sub { $self->run($FIND, 'label', $label) };
    my $found  = $self->run(<<~'END', $select, $option) // croak "$label has no option \"$option\"";
        return [...arguments[0].options].find(option => option.text === arguments[1]);
        END

    return $self->_post('/element/' . (values %$found)[0] . '/click');
}

# Moves the mouse onto the element.
sub point_at ($self, $selector) {
    my $element = $self->run(<<~'END', $selector);
        const element = document.querySelector(arguments[0]);
        element.scrollIntoView({ block: 'nearest' });
        return element;
        END

    return $self->_post('/actions', actions => [{
        type => 'pointer', id => 'mouse', actions => [{ type => 'pointerMove', origin => $element, x => 0, y => 0 }] }]);
}

# Types wherever the focus is: Enter, Escape, Tab, Down, or text.
sub press ($self, @keys) {
    my @actions =
      map { ({ type => 'keyDown', value => $_ }, { type => 'keyUp', value => $_ }) }
      map { split //, $KEY_CODES{$_} // $_ } @keys;

    return $self->_post('/actions',
        actions => [{ type => 'key', id => 'keyboard', actions => \@actions }]);
}

# The label or text of what has the focus.
sub focused ($self) {
    return $self->run(<<~'END');
        const element = document.activeElement;
        const label = element.labels?.[0] || element;
        return element.ariaLabel || (label.control && label.querySelector('.title') || label).innerText;
        END
}

# Presses Tab until that label or text has the focus.
sub tab_to ($self, $text) {
    for (1 .. 80) {
        return 1 if $self->focused eq $text;
        $self->press('Tab');
    }

    croak "the keyboard does not reach \"$text\"";
}

# The visible text of all that matches, with white space as single spaces.
sub text ($self, $selector = 'body') {
    return $self->run(<<~'END', $selector) =~ s/\s+/ /gr;
        return [...document.querySelectorAll(arguments[0])]
            .map(element => element.matches('input') ? element.value : element.innerText).join(' ');
        END
}

# Everything that the page has logged as an error since the last call: script
# errors, what the Content-Security-Policy stopped, and refused requests.
sub errors ($self) {
    return map { $_->{message} }
      grep { $_->{level} eq 'SEVERE' } $self->_post('/se/log', type => 'browser')->@*;
}

# Whether the page or its dialog scrolls sideways.
sub overflows ($self) {
    return $self->run(<<~'END');
        return [...document.querySelectorAll('html, dialog')]
            .some(element => element.scrollWidth > element.clientWidth);
        END
}

# What axe-core finds, of any impact: by the rules that are named, or else by all.
sub violations ($self, @rules) {
    state $load = to_json({ script => decode_utf8(read_file($AXE)), args => [] });

    $self->run('return Boolean(window.axe)')
      or $self->_command(POST => '/execute/sync', { content => $load });

    return $self->run(<<~'END', \@rules)->@*;
        const options = { preload: false, resultTypes: ['violations'] };
        return axe.run(arguments[0].length ? { ...options, runOnly: arguments[0] } : options)
            .then(({ violations }) => violations.flatMap(({ id, nodes }) =>
                nodes.map(node => `${id} at ${node.target}`)));
        END
}

# The whole page, or what the screen shows of a dialog.
sub screenshot ($self) {
    my $size = $self->run(<<~'END');
        const { scrollWidth: width, scrollHeight: height } = document.documentElement;
        return document.querySelector('dialog') ? null : { width, height };
        END

    my %whole = $size
      ? (captureBeyondViewport => JSON::PP::true, clip => { x => 0, y => 0, scale => 1, %$size })
      : ();

    return decode_base64($self->devtools('Page.captureScreenshot', %whole)->{data});
}

1;
