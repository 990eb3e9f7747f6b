# meta on users and keys, as the upstream and nginx get it.
# Also runs on a Cluster.
# Also runs with leases.

use v5.36;
use utf8;
use lib 't/lib';
use Scrubbe::Test;

use Encode qw(encode_utf8);

use Scrubbe::Accounts qw(admin_creates_key key_path service_account);

my $gateway = Scrubbe::Gateway->new(http => 'scrubbe_audit_log audit.log;', locations => <<'END');
    scrubbe_session on;
    location / {
        proxy_set_header X-Plan $scrubbe_meta_plan;
        proxy_set_header X-Cost-Centre $scrubbe_meta_cost_centre;
        proxy_pass http://app;
    }
END

sub patch ($path, $meta) { return $gateway->admin(PATCH => $path, json => { meta => $meta }) }

sub meta_for (@credential) {
    my $header = passed_on($gateway, GET => '/', @credential)->header('X-Scrubbe-Meta');
    return $header && from_json($header);
}

subtest "a key's is laid over its owner's" => sub {
    my %owners = (plan => 'paid', 'Cost-Centre' => '41');
    my $user   = $gateway->signed_in_user(meta => \%owners);
    my $key    = admin_creates_key($gateway, $user, meta => { plan => 'trial', team => '' })->data;

    is_deeply meta_for(@$_), \%owners, "the owner's, with a $_->[0]"
      for [bearer => $user->{accessToken}], [cookie => $gateway->session_cookie($user)], [key => $gateway->create_key($user)->{key}];
    is_deeply meta_for(key => $key->{key}), { %owners, plan => 'trial', team => '' }, 'both';

    my $request = passed_on $gateway, GET => '/', key => $key->{key};
    is_deeply [map { $request->header($_) } qw(X-Plan X-Cost-Centre)], [qw(trial 41)], 'as variables too';

    patch(key_path($user, $key), { plan => undef });
    patch("users/$user->{id}",   { plan => 'free', 'Cost-Centre' => undef });
    is_deeply meta_for(key => $key->{key}), { plan => 'free', team => '' }, 'a change is merged, and holds at once';

    patch($_, undef) for "users/$user->{id}", key_path($user, $key);
    is meta_for(key => $key->{key}, headers => ['X-Scrubbe-Meta' => '{"plan":"paid"}']), undef,
      'with none there is no header, not even a forged one';
};

subtest 'text stays text' => sub {
    my $owner = service_account($gateway, meta => { '":"' => ',', ':' => '}' });
    my $key   = admin_creates_key($gateway, $owner)->data;

    for my $text ('"', '\\', '\\"', '","admin":"yes', 'null', '$host %s {a}', 'Größe 日本 😀', "a\r\nX-Evil: 1", "a\tb", "\x7f", '\\u0022') {
        my $name = to_json([$text]) =~ s/[^ -~]/?/gr;

        is patch(key_path($owner, $key), { plan => $text })->data->{meta}{plan}, $text, "$name is kept";

        my $request = passed_on $gateway, GET => '/', key => $key->{key};
        my $header  = $request->header('X-Scrubbe-Meta');

        is_deeply [from_json($header), $header =~ /([^ -~])/, $request->header_values('X-Evil')],
          [{ '":"' => ',', ':' => '}', plan => $text }], 'is JSON in ASCII in the header';
        is $request->header('X-Plan'), $text =~ /[[:cntrl:]]/ ? undef : encode_utf8($text), 'and itself, or nothing, in the variable';
    }
};

subtest 'limits' => sub {
    my $owner = service_account($gateway);
    my $key   = admin_creates_key($gateway, $owner)->data;
    my %full  = map { sprintf('n%03d', $_) => 'é' x 30 } 1 .. 32;

    for my $path ("users/$owner->{id}", key_path($owner, $key)) {
        is_success patch($path, \%full), 200, '32 names and 2 KiB';
        is_failure patch($path, $_), 400, 'and no more, also by merging'
          for { n001 => 'x' x 61 }, { n001 => '', more => '' }, { %full, more => '' }, { big => 'x' x 2046 };
        is_failure patch($path, $_), 400, to_json($_)
          for 'text', ['a'], { n001 => 1 }, { n001 => {} }, { '' => 'a' }, { "a\nb" => 'a' }, { 'n' x 65 => undef };
        is_deeply patch($path, {})->data->{meta}, \%full, 'nothing has changed';
    }

    is_deeply meta_for(key => $key->{key}), \%full, 'the upstream gets all of it';
};

subtest 'the audit log has the names, and no value' => sub {
    my $secret = random_text(20);
    my %terms  = (meta => { token => $secret }, limits => { global => 5 });
    my $owner  = service_account($gateway, %terms);
    my $key    = admin_creates_key($gateway, $owner, %terms, allowedIps => ['::1'])->data;

    patch($_, { token => $secret }) for "users/$owner->{id}", key_path($owner, $key);

    my $log   = read_file($gateway->dir . '/audit.log');
    my @lines = map { from_json($_) } grep { /\Q$owner->{id}/ } split /\n/, $log;

    is_deeply [map { [$_->{event}, $_->{details}->@{qw(limits meta)}] } @lines],
      [map { [$_, { global => 5 }, { token => '(not logged)' }] } qw(user.created key.created user.updated key.updated)], 'in each event';
    is_deeply [$lines[1]{details}{allowedIps}, $lines[2]{details}{changed}], [['::1'], ['meta']], 'with allowedIps, and what changed';
    unlike $log . $gateway->logs, qr/$secret/, 'the value is in no log';
};

done_testing;
