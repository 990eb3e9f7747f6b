-- wrk's script. Bench::Wrk passes its options in the environment.

local requests, position, threads = {}, 0, {}

statuses = {}

function setup(thread)
    threads[#threads + 1] = thread
end

function init()
    local bodies = os.getenv('BENCH_BODIES')

    if bodies then
        for body in bodies:gmatch('[^\n]+') do
            requests[#requests + 1] = wrk.format('POST', nil, nil, body)
        end

        return
    end

    for line in io.lines(os.getenv('BENCH_REQUESTS')) do
        local name, value = line:match('^(.-): (.*)')

        requests[#requests + 1] = wrk.format(nil, nil, {[name] = value})
    end
end

function request()
    position = position % #requests + 1
    return requests[position]
end

if os.getenv('BENCH_ZIPF') then
    local sums = {}

    math.randomseed(os.time())

    function request()
        for rank = #sums + 1, #requests do
            sums[rank] = (sums[rank - 1] or 0) + 1 / rank
        end

        local drawn, low, high = math.random() * sums[#sums], 1, #sums

        while low < high do
            local middle = math.floor((low + high) / 2)

            if sums[middle] < drawn then
                low = middle + 1
            else
                high = middle
            end
        end

        return requests[low]
    end
end

-- Having these at all slows wrk down.
if os.getenv('BENCH_STATUSES') then
    function response(status)
        statuses[status] = (statuses[status] or 0) + 1
    end
end

if os.getenv('BENCH_PAUSE') then
    function delay()
        return tonumber(os.getenv('BENCH_PAUSE'))
    end
end

function done(summary, latency)
    local errors, counts = summary.errors, {}

    for status, count in pairs(threads[1]:get('statuses')) do
        counts[#counts + 1] = string.format('"%d": %d', status, count)
    end

    print(string.format(
        '{"requests": %d, "seconds": %f, "p50": %f, "p99": %f, "longest": %f, '
            .. '"refused": %d, "broken": %d, "statuses": {%s}}',
        summary.requests, summary.duration / 1e6,
        latency:percentile(50) / 1e3, latency:percentile(99) / 1e3, latency.max / 1e3,
        errors.status,
        errors.connect + errors.read + errors.write + errors.timeout,
        table.concat(counts, ', ')))
end
