package Scrubbe::BlockRunner;

# Runs the part of Test::Nginx::Socket's block format that our suites use, and
# dies on any other section.

use v5.36;

use Test::Base -base;

use Carp qw(croak);

use Scrubbe::Gateway;

our @EXPORT =    ## no critic (AutomaticExportation)
  qw(add_block_preprocessor run_tests);

my %KNOWN = map { $_ => 1 } qw(
  config http_config request more_headers error_code response_headers
  response_body response_body_like error_log no_error_log must_die ONLY
);

my (@preprocessors, @body_checks);

sub add_block_preprocessor  ($code) { return push @preprocessors, $code }
sub add_response_body_check ($code) { return push @body_checks,   $code }

sub run_tests () {
    for my $block (blocks()) {
        my @unknown = grep { !$KNOWN{$_} } sort keys %{ $block->original_values };
        croak $block->name . ": unknown section: @unknown" if @unknown;

        $_->($block) for @preprocessors;
        _run_block($block);
    }

    return;
}

sub _expand ($text = '') {
    return $text =~
      s/\$(TEST_NGINX_\w+)/$ENV{$1} \/\/ croak "$1 is not set"/ger;
}

# Test::Base gives an empty list for a section that is absent.
sub _lines ($section = undef) {
    return @$section if ref $section eq 'ARRAY';
    return $section  if ref $section;
    return grep { length } split /\n/, $section // '';
}

sub _run_block ($block) {
    my $gateway = Scrubbe::Gateway->prepare(
        bare   => 1,
        http   => _expand($block->http_config),
        server => _expand($block->config) . "\nlocation / { }",
    );

    if (defined $block->must_die) {
        my ($passed, $output) = $gateway->test_config;
        ok !$passed, $block->name . ' - nginx refuses the configuration';
        return _check_log($block, $output);
    }

    $gateway->start;
    _check_response($block, _send_request($block, $gateway));
    $gateway->stop;

    return _check_log($block, $gateway->logs);
}

sub _send_request ($block, $gateway) {
    my ($method, $path, $body) =
      ($block->request // '') =~ /\A\s*(\S+) (\S+)\n?(.*?)\n?\z/s
      or croak $block->name . ': no request';

    return $gateway->request($method, $path,
        headers => [map { split /:\s*/, $_, 2 } _lines($block->more_headers)],
        length $body ? (body => $body) : ());
}

sub _check_response ($block, $response) {
    my $name = $block->name;

    is $response->status, 0 + ($block->error_code // 200), "$name - status";

    for my $line (_lines($block->response_headers)) {
        my ($absent, $header, $value) = $line =~ /\A(!?)\s*([^:]+):?\s*(.*)/;
        is $response->header($header), $absent ? undef : $value, "$name - $line";
    }

    if (defined $block->response_body) {
        is $response->body, $block->response_body, "$name - body";
    }
    elsif (defined(my $pattern = $block->response_body_like)) {
        like $response->body, qr/$pattern/s, "$name - body";
    }

    $_->($block, $response->body) for @body_checks;
    return;
}

sub _check_log ($block, $log) {
    my $matching = sub ($wanted) {
        return grep { ref $wanted ? $_ =~ $wanted : index($_, $wanted) >= 0 }
          split /\n/, $log;
    };

    for my $wanted (_lines($block->error_log)) {
        ok scalar $matching->($wanted), $block->name . " - the log has $wanted"
          or diag $log;
    }

    for my $unwanted (_lines($block->no_error_log)) {
        is_deeply [$matching->($unwanted)], [],
          $block->name . " - the log has no $unwanted";
    }

    return;
}

1;
