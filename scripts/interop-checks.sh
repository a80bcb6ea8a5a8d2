# The checks of scripts/interop. Each gets its name as $1, and fails at the first command that does.
# shellcheck shell=bash disable=SC2154

checks=(defaults algorithms odd_msin ueransim_config resync wrong_key op_for_opc stored_state power_cycle
  mtu unknown_dnn unknown_slice paging ipv6 two_sessions gnb_restart)

# From 3.2.7 on, the gNB passes no protected initial message to the AMF (docs/radios.md).
# With such a release, the checks that start from idle expect the UE to register anew.
gnb_is_faulty() { ! grep -qE 'UERANSIM v3\.2\.[0-6]$' "$LAB/gnb.log"; }

# With UAC on, this gNB bars half of all attempts for about four seconds each.
# IMS is on and nobody answers it. Data must work all the same.
defaults() {
  start "$1" '' --uac on
  await_session 1 120
  await '.event == "access_check" and .set.factor == 50' 2
  pings -I ue0 $gateway
  await '.event == "sip_message" and .message == "REGISTER"' 2 120
  pings -I ue0 $gateway
  carries_tcp
  stop
}

suci() {
  case $1 in
  a) echo "suci: [{scheme: profile_a, key_id: 1, public_key: '$(<"$LAB/hnet-a.pub")'}]" ;;
  b) echo "suci: [{scheme: profile_b, key_id: 2, public_key: '$(<"$LAB/hnet-b.pub")'}]" ;;
  esac
}

# The UE offers one algorithm of each kind, so the core must choose it.
algorithms() {
  start_for_data "$1" "security: {ciphering: [nea$2], integrity: [nia$3]}
usim: {$(suci "$4")}"
  await_session
  await ".event == \"security_mode\" and .ciphering == \"NEA$2\" and .integrity == \"NIA$3\""
  local -A scheme=([null]=0 [a]=1 [b]=2)
  grep -q "suci-0-001-01-0-${scheme[$4]}-" <(grep -o 'suci-[0-9a-f-]*' "$LAB/amf.log" | tail -n 1)
  pings -I ue0 $gateway
  carries_tcp
  stop
}

odd_msin() {
  for scheme in a b; do
    start_for_data "$1-$scheme" "usim: {imsi: '00101123456789', $(suci $scheme)}"
    await_session
    stop
  done
}

ueransim_config() {
  run=$LAB/$1
  "$LAB/ueemu" run -c "$LAB/ueransim-ue.yaml" --at "unix:$LAB/at" --events "$run.events" >"$run.log" 2>&1 &
  pid=$!
  await_session 1 120
  pings -I ue0 $gateway
  stop
}

resync() {
  start_for_data "$1" 'usim: {sqn: 1000000000}'
  await '.event == "authentication_failed" and .cause == 21'
  await_session
  stop
}

wrong_key() {
  start_for_data "$1" 'usim: {sqn: 1000000000}' --k 000102030405060708090a0b0c0d0e0f
  await '.event == "authentication_failed" and .cause == 20'
  stop
}

op_for_opc() {
  start_for_data "$1" '' --op E8ED289DEBA952E4283B54E88E6183CA
  await '.event == "authentication_failed" and (.reason | contains("would be right as opc"))'
  stop
}

# After a kill, the core must know the stored GUTI, and take the context with no new challenge.
stored_state() {
  local settings="security: {ciphering: [nea2]}"
  start_for_data "$1-first" "$settings" --state "$LAB/state"
  await_session
  kill -KILL "$pid"
  wait "$pid" || true
  start_for_data "$1" "$settings" --state "$LAB/state"
  await_session
  (($(count '.message == "Identity request"') == 0))
  gnb_is_faulty || (($(count '.message == "Authentication request"') == 0))
  pings -I ue0 $gateway
  stop
}

power_cycle() {
  start_for_data "$1"
  await_session
  at AT+CFUN=0 AT+CFUN=1
  await_session 2
  at AT+CGACT=0,1 AT+CGATT=0 AT+CGATT=1 AT+CGACT=1,1
  pings -I ue0 $gateway
  stop
}

mtu() {
  start_for_data "$1"
  await_session
  ip link show ue0 | grep 'mtu 1400'
  pings -I ue0 -M 'do' -s 1372 $gateway
  pings -I ue0 -s 8000 $gateway
  stop
}

unknown_dnn() {
  start_for_data "$1" '' --dnn interwebs
  await '.event == "pdu_session_failed" and (.reason | contains("interwebs") and contains("--dnn"))'
  stop
}

unknown_slice() {
  start_for_data "$1" 'sessions: [{dnn: internet, slice: {sst: 9}}]'
  await '(.event | endswith("_failed")) and (.reason | contains("SST 9") and contains("sessions[].slice"))' 1 30
  stop
}

gnb() { ip netns exec "$LAB_NET" "$PEERS/nr-cli" UERANSIM-gnb-1-1-1 --exec "$1"; }

# release TIMES: have the gNB release its newest UE.
release() {
  gnb "ue-release $(gnb ue-list | awk '/ue-id/ { print $NF }' | sort -n | tail -n 1)"
  await '.event == "rrc_released"' "$1"
  sleep 0.5
}

paging() {
  start_for_data "$1" 'security: {ciphering: [nea2]}'
  await_session
  release 1
  ip netns exec "$LAB_NET" ping -c 1 -W 2 "$(address)" || { gnb_is_faulty && await_session 2; }
  await '.event == "rrc_connected" and .cause == "mt-Access"'
  pings -I ue0 $gateway
  release 2
  ping -c 1 -W 2 -I ue0 $gateway || { gnb_is_faulty && await_session 3; }
  await '.event == "rrc_connected" and .cause == "mo-Data"'
  pings -I ue0 $gateway
  gnb_is_faulty || (($(count '.event == "registered"') == 1))
  stop
}

ipv6() {
  for type in ipv6 ipv4v6; do
    start_for_data "$1-$type" "sessions: [{dnn: internet, type: $type}]"
    await '.event == "pdu_session_up" or .event == "rrc_released"'
    if grep -q 'Only IPv4 is supported' "$LAB/gnb.log"; then
      stop
      skip "this gNB sets up IPv4 sessions only"
    fi
    await '.ipv6 // "" | startswith("2001:db8:cafe:")'
    pings -I ue0 2001:db8:cafe::1
    [[ $type == ipv6 ]] || pings -I ue0 $gateway
    stop
  done
}

two_sessions() {
  start_for_data "$1" 'sessions: [{dnn: internet}, {dnn: ims}]'
  await_session 2
  pings -I ue0 $gateway
  pings -I ue1 $gateway
  at AT+CGACT=0,1
  pings -I ue1 $gateway
  stop
}

gnb_restart() {
  start_for_data "$1"
  await_session
  kill -KILL "$(<"$LAB/gnb.pid")"
  await '.event == "rrc_released" and .failure'
  (cd "$LAB" && exec ip netns exec "$LAB_NET" env LD_PRELOAD="$LAB/preload.so" SCTP_DIR="$LAB" \
    "$PEERS/nr-gnb" -c ueransim-gnb.yaml) </dev/null >>"$LAB/gnb.log" 2>&1 &
  echo $! >"$LAB/gnb.pid"
  disown
  await '.event == "registered"' 2 40
  sleep 1
  pings -I ue0 $gateway
  stop
}
