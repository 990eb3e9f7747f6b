package Bench::Credentials;

# Users with a login and a key each. They are written to Redis directly, in the
# form of docs/storage.md, since as many real logins would take minutes to hash.

use v5.36;

use Digest::SHA  qw(hmac_sha256 sha256);
use MIME::Base64 qw(encode_base64url);

use Scrubbe::Util qw(random_text temp_dir to_json write_file);

my @DIGITS = (0 .. 9, 'A' .. 'Z', 'a' .. 'z');
my $DAY    = 24 * 60 * 60;
my $BATCH  = 10_000;

sub _handle ($text) {
    use integer;
    my $handle = '';

    for my $halves ([unpack 'NN', sha256($text)], [unpack 'x8NN', sha256($text)]) {
        my ($high, $low) = @$halves;

        for (1 .. 8) {
            $low += ($high % @DIGITS) << 32;
            $handle .= $DIGITS[$low % @DIGITS];
            ($high, $low) = ($high / @DIGITS, $low / @DIGITS);
        }
    }
    return $handle;
}

sub _uuid () { return join '-', map { random_text($_) } 8, 4, 4, 4, 12 }

sub _key ($user) {
    my $key = "sk_live_$user->{serial}$user->{handle}" . random_text(33);
    return $key . substr _handle($key), 0, 6;
}

sub _token ($user, $secret) {
    my $signed = join '.', map { encode_base64url(to_json($_)) }
      { alg => 'HS256', typ => 'JWT' },
      {
        sub       => $user->{id},
        email     => $user->{email},
        roles     => ['ENGINEER'],
        sid       => $user->{login},
        token_use => 'access',
        iat       => time,
        exp       => time + $DAY,
        jti       => _uuid(),
      };
    return "$signed." . encode_base64url(hmac_sha256($signed, $secret));
}

sub _cookie ($user, $secret) {
    my $claims = $user->{handle} . $user->{login} . (time + $DAY);
    return "scrubbe_session=$claims." . encode_base64url(hmac_sha256("session cookie $claims", $secret));
}

sub _user ($number) {
    my %user = (
        id     => _uuid(),
        email  => "user$number\@example.com",
        login  => random_text(16),
        serial => random_text(12),
    );
    $user{handle} = _handle($user{id});
    $user{key}    = _key(\%user);
    return \%user;
}

sub new ($class, $count) {
    return bless {
        secret => random_text(48),
        users  => [map { _user($_) } 1 .. $count],
        dir    => temp_dir(),
    }, $class;
}

# The first users alone.
sub first ($self, $count) {
    return bless { %$self, users => [@{ $self->{users} }[0 .. $count - 1]], dir => temp_dir() }, ref $self;
}

sub secret ($self) { return $self->{secret} }

sub _write ($self, $name, @headers) {
    return write_file("$self->{dir}/$name", join '', map { "$_\n" } @headers);
}

# A file with the header of one request on each line.
sub file ($self, $kind) {
    my @users  = @{ $self->{users} };
    my $bearer = 'Authorization: Bearer ';
    my %header = (
        tokens        => sub ($user) { $bearer . _token($user, $self->{secret}) },
        cookies       => sub ($user) { 'Cookie: theme=dark; ' . _cookie($user, $self->{secret}) },
        forged_tokens => sub ($user) { $bearer . _token($user, 'another secret') },
        malformed     => sub ($user) { $bearer . random_text(350) },
        keys          => sub ($user) { "X-API-Key: $user->{key}" },
        mistyped_keys => sub ($user) { 'X-API-Key: ' . $user->{key} =~ s/.{6}$/000000/r },
        unknown_keys  => sub ($user) { 'X-API-Key: ' . _key($user) },
    );
    my ($only) = $kind =~ /^one_(.*)/;

    return $self->_write($kind, $header{"${only}s"}->($users[0])) if $only;
    return $self->_write($kind, map { $header{$kind}->($_) } @users);
}

sub many_tokens ($self, $count) {
    my $users = $self->{users};

    return $self->_write('many',
        map { 'Authorization: Bearer ' . _token($users->[$_ % @$users], $self->{secret}) }
          1 .. $count);
}

# parts has the identity's and the key's parts that only format 2 has, if any.
sub store ($self, $redis, %parts) {
    my $client = $redis->can('client') ? $redis->client : $redis;
    my $now    = time * 1000;

    for my $user (@{ $self->{users} }) {
        my $hash = encode_base64url(sha256($user->{key}));

        $client->command(
            HSET       => "scrubbe:{$user->{handle}}:user",
            identity   => join("\t", %parts ? 2 : 1, 1, @$user{qw(id email)}, 'ENGINEER', @{ $parts{identity} // [] }),
            first_name => 'Test',
            last_name  => 'User',
            password   => random_text(97),
            revision   => random_text(12),
            claim      => random_text(12),
            verified   => 1,
            created    => $now,
            "key:$user->{serial}" =>
              join("\t", $now, $hash, '', 0, 'active', 0, 'PRODUCTION', 'incidents:read', $now, 'bench',
                @{ $parts{key} // [] }),
        );
        $client->command(
            HSET           => "scrubbe:{$user->{handle}}:logins",
            $user->{login} => to_json({
                    generation => 1, rotations => {}, used => $now,
                    expires    => time + $DAY, ends => time + $DAY,
            }));
    }
    return;
}

# For the Lua gateway, which keeps a Redis key for each login.
sub store_logins ($self, $redis) {
    my $client = $redis->client;

    $client->command(SET => "login:$_->{login}", 1) for @{ $self->{users} };
    return;
}

# Copies a user until Redis holds that many, and so as many API keys.
sub pad ($self, $redis, $total) {
    my $client = $redis->client;
    my $model  = "scrubbe:{$self->{users}[0]{handle}}:user";
    my $copy   = <<~'END';
        for i = ARGV[1], ARGV[2] do
            redis.call('COPY', KEYS[1], string.format('scrubbe:{%016d}:user', i))
        end
        END

    for my $batch (@{ $self->{users} } / $BATCH .. $total / $BATCH - 1) {
        $client->command(EVAL => $copy, 1, $model, $batch * $BATCH + 1, ($batch + 1) * $BATCH);
    }
    return;
}

1;
