-- The same job in nginx's Lua: HS256 with a context keyed once, then one
-- EVALSHA on a pooled connection.

local base64 = require('ngx.base64')
local cjson = require('cjson.safe')
local ffi = require('ffi')
local client = require('nginx.redis')

ffi.cdef([[
    void *HMAC_CTX_new(void);
    const void *EVP_sha256(void);
    int HMAC_Init_ex(void *, const void *, int, const void *, void *);
    int HMAC_Update(void *, const char *, size_t);
    int HMAC_Final(void *, unsigned char *, unsigned int *);
    int CRYPTO_memcmp(const void *, const void *, size_t);
]])

local LIMIT, WINDOW, MAC_SIZE = 1000000000, 86400, 32
local HEADER = 'Bearer ' .. base64.encode_base64url('{"alg":"HS256","typ":"JWT"}') .. '.'
local POOL = {pool_size = 256}

local C = ffi.C
local hmac, mac = C.HMAC_CTX_new(), ffi.new('unsigned char[?]', MAC_SIZE)
local redis_port, script

local gateway = {}

function gateway.configure(secret, port, sha)
    C.HMAC_Init_ex(hmac, secret, #secret, C.EVP_sha256(), nil)
    redis_port, script = port, sha
end

local function verified_claims(header)
    local dot = header:sub(1, #HEADER) == HEADER
        and header:find('.', #HEADER + 1, true)
    local signature = dot and base64.decode_base64url(header:sub(dot + 1))

    if not signature or #signature ~= MAC_SIZE then
        return nil
    end

    local signed = header:sub(#'Bearer ' + 1, dot - 1)

    C.HMAC_Init_ex(hmac, nil, 0, nil, nil)
    C.HMAC_Update(hmac, signed, #signed)
    C.HMAC_Final(hmac, mac, nil)

    return C.CRYPTO_memcmp(mac, signature, MAC_SIZE) == 0
        and cjson.decode(base64.decode_base64url(header:sub(#HEADER + 1, dot - 1)))
end

local function count(claims)
    local connection = client:new()
    local reply = connection:connect('127.0.0.1', redis_port, POOL)
        and connection:evalsha(script, 2, 'login:' .. claims.sid,
                               'count:' .. claims.sub, WINDOW)

    if reply then
        connection:set_keepalive()
    end

    return reply
end

function gateway.check()
    local claims = verified_claims(ngx.var.http_authorization or '')

    if not claims or claims.exp <= ngx.time() then
        return ngx.exit(401)
    end

    local reply = count(claims)

    if not reply then
        return ngx.exit(503)
    elseif reply[1] == 0 then
        return ngx.exit(401)
    elseif reply[1] > LIMIT then
        return ngx.exit(429)
    elseif claims.roles[1] ~= 'ENGINEER' then
        return ngx.exit(403)
    end

    ngx.header['RateLimit-Limit'] = LIMIT
    ngx.header['RateLimit-Remaining'] = LIMIT - reply[1]
    ngx.header['RateLimit-Reset'] = reply[2]
    ngx.req.set_header('X-User-Id', claims.sub)
end

return gateway
