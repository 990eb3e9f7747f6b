package Scrubbe::Blocks;

# For files of Test::Nginx::Socket blocks. They run under that library where it
# is installed, and otherwise under Scrubbe::BlockRunner. A configuration may use
# $TEST_NGINX_ followed by:
#
#   DEFAULTS   Redis, keys, three roles and the upstream "app"; this is the
#              http_config of a block that has none
#   DIR        a folder with jwt.key, admin.key, short.key and empty.key
#
# Users made through Scrubbe::Blocks::gateway() are known in every block.

use v5.36;

use Test::More ();

use Scrubbe::Gateway;
use Scrubbe::Nginx;
use Scrubbe::Util qw(free_port temp_dir);

my $gateway =
  Scrubbe::Gateway->new(files => { 'short.key' => 'x' x 31, 'empty.key' => '' });

sub gateway () { return $gateway }

sub _settings () {
    my $port = free_port();

    return (
        TEST_NGINX_BINARY       => Scrubbe::Nginx::binary(),
        TEST_NGINX_LOAD_MODULES => Scrubbe::Nginx::module(),
        TEST_NGINX_SERVER_PORT  => "127.0.0.1:$port",
        TEST_NGINX_CLIENT_PORT  => $port,
        TEST_NGINX_SERVROOT     => temp_dir() . '/servroot',
        TEST_NGINX_TIMEOUT      => 30,
        TEST_NGINX_DIR          => $gateway->dir,
        TEST_NGINX_DEFAULTS     => $gateway->defaults,
        Scrubbe::Nginx::environment()->%*,
    );
}

sub _add_defaults ($block) {
    $block->set_value(http_config => '$TEST_NGINX_DEFAULTS')
      if !defined $block->http_config;

    # Test::Nginx only warns of these, unless it is told to look.
    my $unwanted = $block->no_error_log // '';
    $block->set_value(no_error_log => "[alert]\nSanitizer\nruntime error:\n$unwanted")
      if !ref $unwanted;

    return;
}

sub _check_upstream ($block, @) {
    my $count = $gateway->upstream->take;
    my $codes = $block->error_code // 200;

    Test::More::is($count, 0, $block->name . ' - the upstream got nothing')
      if !ref $codes && $codes >= 400;
    return;
}

# No signature: Test::Base exports to its caller, so this has to end in a goto.
sub import {    ## no critic (RequireArgUnpacking)
    %ENV = (%ENV, _settings());    ## no critic (LocalizedPunctuationVars)

    my $installed = grep { -f "$_/Test/Nginx/Socket.pm" } @INC;
    my $runner    = $installed ? 'Test::Nginx::Socket' : 'Scrubbe::BlockRunner';

    require(($runner =~ s{::}{/}gr) . '.pm');
    $runner->can('add_block_preprocessor')->(\&_add_defaults);
    $runner->can('add_response_body_check')->(\&_check_upstream);

    @_ = ($runner, 'no_plan');
    goto &{ $runner->can('import') };
}

1;
