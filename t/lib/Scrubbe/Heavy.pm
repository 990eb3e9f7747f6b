package Scrubbe::Heavy;

# Accounts that are as costly as the limits allow.

use v5.36;

use Crypt::Bcrypt qw(bcrypt);
use Exporter      qw(import);

use Scrubbe::Transfer qw(import_file json_lines);
use Scrubbe::Util     qw(random_text);

our @EXPORT_OK = qw(give_large_keys slow_logins);

# KEYS: the user. ARGV: how many keys. Written as docs/storage.md has them.
my $LARGE_KEYS = <<'END';
for i = 1, ARGV[1] do
    local scopes = {}
    for j = 1, 64 do scopes[j] = string.format('%04d:%02d:', i, j) .. string.rep('s', 120) end
    redis.call('HSET', KEYS[1], string.format('key:%012d', i * 7919 % 10007), table.concat({
        '0', string.rep('h', 43), string.rep('o', 43), 1e12 + i, 'active', '0', 'DEVELOPMENT',
        table.concat(scopes, ' '), 1e12 + i, i .. string.rep('\240\159\148\145', 196)}, '\t'))
end
END

# Takes the name of a user's key in Redis. The newest key's name starts with $count.
sub give_large_keys ($redis, $stored_in, $count) {
    return $redis->command(EVAL => $LARGE_KEYS, 1, $stored_in, $count);
}

# Imports users whose hashes take about a second, and returns a login's body for each.
sub slow_logins ($gateway, $count) {
    my $hash   = bcrypt('password', '2b', 4, 's' x 16) =~ s/\$04\$/\$14\$/r;
    my @emails = map { 'slow-' . random_text(8) . '@example.com' } 1 .. $count;

    import_file($gateway, json_lines(map { { email => $_, passwordHash => $hash } } @emails));
    return map { { email => $_, password => 'a guess' } } @emails;
}

1;
