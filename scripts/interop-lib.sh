# What the interop scripts share. They run inside the lab's UE namespace, and put their radio's flags in $radio.
# shellcheck shell=bash disable=SC2154,SC2034

gateway=10.45.0.1
subscriber=0
failures=0
skipped=77

skip() { echo "$1" && exit "$skipped"; }
imsi() { printf '00101%010d' "$subscriber"; }

# start NAME [CONFIG [FLAG...]]: run a UE, with a subscriber of its own unless CONFIG names one.
start() {
  run=$LAB/$1
  printf '%s\n' "${2:-}" >"$run.yaml"
  rm -f "$run.events"
  local imsi=()
  grep -q imsi "$run.yaml" || imsi=(--imsi "$(imsi)")
  "$LAB/ueemu" run -v -c "$run.yaml" "${imsi[@]}" "${radio[@]}" --at "unix:$LAB/at" \
    --events "$run.events" --pcap "$run.pcapng" "${@:3}" >"$run.log" 2>&1 &
  pid=$!
}

# start_for_data: start, with no IMS session beside the user's.
start_for_data() { start "$1" "${2:-}" --ims off "${@:3}"; }

stop() { kill -TERM "$pid" && wait "$pid"; }
at() { "$LAB/ueemu" at --at "unix:$LAB/at" "$@"; }
count() { [[ -e $run.events ]] && jq -s "map(select($1)) | length" "$run.events" 2>/dev/null || echo 0; }

# await FILTER [TIMES [SECONDS]]: wait for events that pass a jq filter.
await() {
  local deadline=$((SECONDS + ${3:-15}))
  until (($(count "$1") >= ${2:-1})); do
    ((SECONDS < deadline)) || { echo "no event with $1"; return 1; }
    kill -0 "$pid" 2>/dev/null || deadline=0
    sleep 0.05
  done
}

# Contexts 33 and 34 are IMS's own.
session_up='.event == "pdu_session_up" and .cid < 33'
await_session() { await "$session_up" "$@"; }
address() { jq -rs "map(select($session_up)) | last | .ip" "$run.events"; }

# pings ARG...: every one of three must be answered.
pings() { ping -c 3 -i 0.05 -W 3 "$@" | grep ' 0% packet loss'; }

# carries_tcp: a megabyte each way through ue0.
carries_tcp() {
  for direction in '' --reverse; do
    timeout 30 iperf3 --client $gateway --bind "$(address)" --bytes 1M $direction | grep receiver
  done
}

# clean_up: end the UE, and then the servers, newest first, as each may need those before it to leave.
clean_up() {
  set +e
  kill -KILL "${pid:-}" 2>/dev/null && wait "$pid"
  for server in "${servers[@]}"; do kill "$server" && wait "$server"; done
}

# check NAME COMMAND...: run one check in a shell of its own, which stops at the first failure.
check() {
  subscriber=$((subscriber + 1))
  set +e
  (
    set -e
    servers=()
    trap clean_up EXIT
    "${@:2}"
  ) >"$LAB/$1.check" 2>&1
  local status=$?
  set -e
  if ((status == 0)); then
    echo "PASS $1"
  elif ((status == skipped)); then
    echo "SKIP $1: $(tail -n 1 "$LAB/$1.check")"
  else
    echo "FAIL $1: see $LAB/$1.*"
    failures=$((failures + 1))
    ((failures < 5)) || { echo "interop: stopping after five failures" >&2; exit 1; }
  fi
}
