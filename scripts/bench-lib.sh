# The benchmarks of scripts/bench. Each runs in a network namespace of its own.
# shellcheck shell=bash

gateway=10.45.0.1
misses=0
each=${SECONDS_EACH:-10}

calc() { jq -n "$1"; }
round() { calc "($1) * pow(10; ${2:-2}) | round / pow(10; ${2:-2})"; }
median() { jq -s 'sort | .[length / 2 | floor]'; }

# target WHAT CONDITION: a line that says whether a target is met.
target() {
  if [[ $(calc "$2") == true ]]; then echo "MET     $1"; else echo "MISSED  $1" && misses=$((misses + 1)); fi
}

# spawn NAME COMMAND...: run in the background, with its process in $pid.
spawn() {
  : >"$OUT/$1.log"
  "${@:2}" >"$OUT/$1.log" 2>&1 &
  pid=$!
}

stop() { kill -TERM "$@" && { wait "$@" || true; }; }

# clean_up ends the jobs that still run.
clean_up() {
  for job in $(jobs -pr); do kill -KILL "$job" && wait "$job" || true; done 2>/dev/null
}

# await NAME PATTERN [TIMES [SECONDS]]: wait for lines of a log.
await() {
  local deadline=$((SECONDS + ${4:-30}))
  until (($(grep -cE "$2" "$OUT/$1.log") >= ${3:-1})); do
    ((SECONDS < deadline)) || { echo "$OUT/$1.log never had $2" >&2; return 1; }
    sleep 0.1
  done
}

# cpu PID: the seconds that the threads of a process have run, in user space and in the kernel.
cpu() { cat /proc/"$1"/task/*/schedstat | awk '{ sum += $1 } END { printf "%.4f", sum / 1e9 }'; }
# status PID FIELD: a number of /proc/PID/status. Memory is in KiB.
status() { awk -v field="$2:" '$1 == field { print $2 }' "/proc/$1/status"; }

# idle PID: the percentage of a core that a process takes over 20 s.
idle() {
  local before
  before=$(cpu "$1")
  sleep 20
  round "($(cpu "$1") - $before) / 20 * 100"
}

# run NAME FLAG...: spawn ueemu run.
run() { spawn "$1" "$OUT/ueemu" run --at "unix:$OUT/$1.at" "${@:2}"; }
net() { spawn net "$@" && await net listening; }
metric() { curl -s "127.0.0.1:9090/metrics" | awk -v name="$1" '$1 == name { printf "%.0f", $2 }'; }

# transfer PID ADDRESS [IPERF FLAG]: three TCP transfers. Sets the median $rate in Mbit/s and $cost in CPU-seconds per GB.
transfer() {
  local rates=() costs=() before result
  for _ in 1 2 3; do
    before=$(cpu "$1")
    result=$(timeout $((each + 30)) iperf3 --json --client $gateway --bind "$2" --time "$each" "${@:3}" | jq .end.sum_received)
    costs+=("$(round "($(cpu "$1") - $before) / ($result | .bytes) * 1e9")")
    rates+=("$(round "($result | .bits_per_second) / 1e6" 0)")
    sleep 1
  done
  rate=$(median <<<"${rates[*]}") cost=$(median <<<"${costs[*]}")
  detail="$rate Mbit/s (${rates[*]}), $cost CPU-s/GB (${costs[*]})"
}

# round_trip ADDRESS: the median of 200 pings, in ms.
round_trip() { ping -c 200 -i 0.02 -I "$1" $gateway | sed -n 's/.*time=\([0-9.]*\).*/\1/p' | median; }
address_of() { ip -j -4 addr show "$1" | jq -r '.[0].addr_info[0].local'; }

rls=(--radio rls://192.0.2.1 --uac off)

bench_ueransim() {
  local -A figure
  local address
  spawn iperf ip netns exec "$LAB_NET" iperf3 --server
  for who in nr-ue ueemu; do
    if [[ $who == nr-ue ]]; then
      spawn nr-ue "$PEERS/nr-ue" -c "$LAB/ueransim-ue.yaml"
      await nr-ue 'is up'
      address=$(address_of uesimtun0)
    else
      run ueemu "${rls[@]}" --ims off --imsi 001010000000002
      await ueemu 'is up'
      address=$(address_of ue0)
    fi
    figure[$who.rtt]=$(round_trip "$address")
    echo "$who: round trip ${figure[$who.rtt]} ms"
    for direction in up down; do
      if [[ $direction == up ]]; then transfer "$pid" "$address"; else transfer "$pid" "$address" --reverse; fi
      figure[$who.$direction.rate]=$rate figure[$who.$direction.cost]=$cost
      echo "$who: ${direction}link $detail"
    done
    stop "$pid"
  done
  for direction in up down; do
    target "${direction}link: at most a quarter of nr-ue's CPU time" "${figure[ueemu.$direction.cost]} <= ${figure[nr-ue.$direction.cost]} / 4"
    target "${direction}link: higher throughput" "${figure[ueemu.$direction.rate]} > ${figure[nr-ue.$direction.rate]}"
  done
  target "a lower round trip" "${figure[ueemu.rtt]} < ${figure[nr-ue.rtt]}"
}

bench_udp() {
  # The network has a namespace of its own, or the kernel would take the short way to the gateway.
  spawn far unshare --net sleep infinity
  local far=(nsenter --net --target "$pid") network
  until [[ $(readlink "/proc/$pid/ns/net") != "$(readlink /proc/$$/ns/net)" ]]; do sleep 0.05; done
  ip link add air type veth peer name air netns "$pid"
  ip addr add 192.0.2.2/24 dev air && ip link set air up
  "${far[@]}" ip addr add 192.0.2.1/24 dev air && "${far[@]}" ip link set air up
  spawn iperf "${far[@]}" iperf3 --server
  for algorithm in 2 1 3; do
    echo "network: {security: {ciphering: nea$algorithm, integrity: nia$algorithm}}" >"$OUT/udp.yaml"
    net "${far[@]}" "$OUT/ueemu" net -c "$OUT/udp.yaml" --listen 192.0.2.1 --tun core0
    network=$pid
    run udp --radio udp://192.0.2.1 --ims off
    await udp 'is up'
    echo "NEA$algorithm and NIA$algorithm: round trip $(round_trip "$(address_of ue0)") ms"
    for direction in up down; do
      if [[ $direction == up ]]; then transfer "$pid" "$(address_of ue0)"; else transfer "$pid" "$(address_of ue0)" --reverse; fi
      echo "NEA$algorithm and NIA$algorithm: ${direction}link $detail"
      ((algorithm != 2)) || target "${direction}link: 1 Gbit/s of TCP with NEA2" "$rate >= 1000"
    done
    stop "$pid" && stop "$network"
  done
}

# attach COUNT FLAG...: bring a fleet up on a new ueemu net, as fast as it goes. Sets $seconds, $kib, $peak and $quiet.
attach() {
  local network
  net "$OUT/ueemu" net
  network=$pid
  run "scale-$1" --radio udp://127.0.0.1 --tun off --count "$@" --summary "$OUT/scale.json"
  await "scale-$1" 'stay on' 1 90
  seconds=$(sed -n "s/^$1 of $1 UEs up, after \([0-9.]*\) s/\1/p" "$OUT/scale-$1.log")
  : "${seconds:?not every UE came up}"
  kib=$(round "$(status "$pid" VmRSS) / $1" 1) peak=$(round "$(status "$pid" VmHWM) / $1" 1)
  local busy
  busy=$(cpu "$pid")
  sleep 35 # until the network has released them
  quiet=$(idle "$pid")
  echo "$1 UEs ${*:2}: up in $seconds s with $(round "$busy") CPU-s; resident $kib KiB each, at the peak $peak; idle $quiet % of a core, $(status "$pid" Threads) threads"
  stop "$pid" && stop "$network"
}

bench_scale() {
  attach 1000
  attach 10000
  target "10,000 UEs up within 20 s" "$seconds <= 20"
  target "at most 64 KiB each" "$peak <= 64"
  target "under 5 % of a core once idle" "$quiet < 5"
  attach 10000 --ims on
  target "at most 128 KiB each with IMS" "$peak <= 128"
  local -A time memory
  for count in 1000 10000 100000; do
    spawn "virtual-$count" "$OUT/ueemu" study --count $count --once
    # A process that has ended has no figures, so these are the last that were seen. Those of stat outlive its threads.
    local used=0 most=0 now
    while now=$(status "$pid" VmHWM 2>/dev/null) && [[ -n $now ]]; do
      most=$now used=$(awk '{ print ($14 + $15) / 100 }' "/proc/$pid/stat" 2>/dev/null || echo "$used")
      sleep 0.02
    done
    wait "$pid"
    grep -q "^$count of $count UEs up" "$OUT/virtual-$count.log"
    time[$count]=$(round "$used / $count * 1000" 3) memory[$count]=$(round "$most / $count" 1)
    echo "$count UEs and their network in virtual time: $(round "$used") CPU-s, ${time[$count]} ms each; at the peak ${memory[$count]} KiB each"
  done
  for count in 10000 100000; do
    target "linear up to $count: at most 1.5 times the time and memory each" \
      "${time[$count]} <= 1.5 * ${time[1000]} and ${memory[$count]} <= 1.5 * ${memory[1000]}"
  done
}

# forgotten: the gNB keeps a UE's place for 2 s after its last heartbeat.
forgotten() { sleep 4; }

bench_open5gs() {
  # On two cores the core sustains under 30 attaches a second.
  local fleet=("${rls[@]}" --tun off --count 1000 --rate 15 --once) shards=()
  local clean='[.[].ues.up] | add == 1000'
  run whole "${fleet[@]}" --imsi 001010000010001 --summary "$OUT/whole.json"
  wait "$pid" || true
  grep -E 'UEs up, after|^(procedure|attach|registration|pdu_session) ' "$OUT/whole.log"
  target "1,000 UEs with none lost" "$(jq -s "$clean" "$OUT/whole.json")"
  forgotten
  for i in 0 1 2 3; do
    run "shard-$i" "${fleet[@]}" --imsi 001010000020001 --shard $i/4 --summary "$OUT/shard-$i.json"
    shards+=("$pid")
  done
  wait "${shards[@]}" || true
  grep -hE 'UEs up, after|^attach ' "$OUT"/shard-?.log
  target "the same as four shards" "$(jq -s "$clean" "$OUT"/shard-?.json)"
}

bench_idle() {
  local theirs ours
  spawn nr-ue-200 "$PEERS/nr-ue" -c "$LAB/ueransim-ue.yaml" -i imsi-001010000030001 -n 200 -t 50
  await nr-ue-200 'is up' 200 40 || await nr-ue-200 'is up' 150 # it loses a few, which only lowers its figure
  sleep 5
  theirs=$(idle "$pid")
  echo "nr-ue, $(grep -c 'is up' "$OUT/nr-ue-200.log") of 200 UEs up with devices: idle $theirs % of a core, $(status "$pid" VmRSS) KiB, $(status "$pid" Threads) threads"
  stop "$pid"
  forgotten
  run ueemu-200 "${rls[@]}" --imsi 001010000040001 --count 200 --rate 20
  await ueemu-200 '^200 of 200 UEs up' 1 120
  sleep 5
  ours=$(idle "$pid")
  echo "ueemu, 200 UEs with devices: idle $ours % of a core, $(status "$pid" VmRSS) KiB, $(status "$pid" Threads) threads"
  stop "$pid"
  target "at most a tenth of nr-ue's idle CPU time" "$ours <= $theirs / 10"
}

bench_calls() {
  echo 'fleet: {count: 500, rate: 100, once: on, groups: [{name: callers, call: {every: 1s, hold: 30s}}]}' >"$OUT/calls.yaml"
  net "$OUT/ueemu" net
  run calls -c "$OUT/calls.yaml" --radio udp://127.0.0.1 --tun off --summary "$OUT/calls.json"
  await calls '500 of 500'
  local busy
  busy=$(idle "$pid")
  wait "$pid" || true
  grep -E '^call' "$OUT/calls.log"
  echo "the fleet takes $busy % of a core"
  target "500 calls at once" "$(jq '.passed and .most_calls == 500' "$OUT/calls.json")"
  # The echo service sends each packet back, so what is missing was lost on one way or the other, or was under way at the hang-up.
  target "under 0.1 % loss: $(jq '.rtp | (1 - .received / .sent) * 1e5 | round / 1000' "$OUT/calls.json") % did not come back" \
    "$(jq '.rtp | .sent > 700000 and .sent - .received < .sent / 1000' "$OUT/calls.json")"
}

bench_churn() {
  local length=${CHURN_SECONDS:-600} network fleet
  cat >"$OUT/churn.yaml" <<YAML
fleet:
  count: 200
  devices: shared
  duration: $((length + 10))s
  groups: [{name: all, cycle: 5s, call: {every: 3s, hold: 1s}, sms: 10s}]
YAML
  net "$OUT/ueemu" net
  network=$pid
  run churn -c "$OUT/churn.yaml" --radio udp://127.0.0.1 --http 9090 --summary "$OUT/churn.json"
  fleet=$pid
  local began=$SECONDS
  for sample in $(seq 60); do
    until ((SECONDS >= began + sample * length / 60)); do sleep 0.5; done
    calc "{fleet_kib: $(status "$fleet" VmRSS), heap_goal_kib: ($(metric go_memstats_next_gc_bytes) / 1024 | round), goroutines: $(metric go_goroutines),
      files: $(find "/proc/$fleet/fd" -mindepth 1 | wc -l), rules: $(ip rule | wc -l), net_kib: $(status "$network" VmRSS),
      net_files: $(find "/proc/$network/fd" -mindepth 1 | wc -l)}"
  done >"$OUT/churn.samples"
  wait "$fleet" || true
  grep -E '^(procedure|attach|call|sms|detach) ' "$OUT/churn.log"
  target "no failure" "$(jq .passed "$OUT/churn.json")"
  local early late
  for what in fleet_kib heap_goal_kib goroutines files rules net_kib net_files; do
    early=$(jq -s ".[12:24][].$what" "$OUT/churn.samples" | median) late=$(jq -s ".[48:][].$what" "$OUT/churn.samples" | median)
    target "$what flat: $early in the second fifth, $late in the last" "$late <= $early * 1.1 + 2"
  done
}

# refused WORD COMMAND...: the command must end at once with status 2, and name the limit.
refused() {
  local status=0
  timeout 20 "${@:2}" --at "unix:$OUT/limits.at" >"$OUT/limits.log" 2>&1 || status=$?
  target "$(cat "$OUT/limits.log")" "$status == 2 and $(grep -c "$1" "$OUT/limits.log" || true) == 1 and $(ip -o link | wc -l) == 1"
}

bench_limits() {
  refused RLIMIT_NOFILE prlimit --nofile=512 "$OUT/ueemu" run --count 1000
  refused 'MiB of memory' "$OUT/ueemu" run --count 10000000
  refused 'limit is 4096' "$OUT/ueemu" run --count 5000 --devices shared
  refused 1024 "$OUT/ueemu" run --count 2000 --radio rls://127.0.0.1
  for devices in each shared; do
    run "$devices" --count 1000 --devices $devices
    await "$devices" 'stay on' 1 120
    local answered=0 before=$SECONDS
    for address in $(ip -j -4 addr | jq -r '.[] | select(.ifname != "lo") | .addr_info[].local'); do
      ping -c 1 -W 5 -I "$address" $gateway >/dev/null && answered=$((answered + 1))
    done
    target "--devices $devices: $(grep -m 1 'UEs up, after' "$OUT/$devices.log"), and $answered answer a ping" "$answered == 1000"
    before=$SECONDS
    stop "$pid"
    target "no device or rule is left after $((SECONDS - before)) s" "$(ip -o link | wc -l) == 1 and $(ip rule | wc -l) == 3"
  done
}
