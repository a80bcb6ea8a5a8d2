# The checks of scripts/interop-phy that are about OAI's gNB, SoapySDRServer and the front-end.
# shellcheck shell=bash disable=SC2154,SC2034

checks+=(oai oai_four_ues oai_20mhz oai_csi_srs oai_channel oai_frontend)
checks+=(frontend frontend_paging soapy_fdd soapy_tdd soapy_resampled soapy_frontend)

# A cheap radio in a room.
room='channel: {snr: 20, offset: 3, drift: 3, tdl_a: 30ns, doppler: 1, dc: -10}'

# start_oai NAME RATE [SED]: run OAI's gNB on the lab's cell with changes, and point the next UE at it.
start_oai() {
  [[ -x $PEERS/nr-softmodem ]] || skip "there is no nr-softmodem in $PEERS"
  gnb=$LAB/$1.gnb
  sed -E "${3:-}" "$LAB/oai-gnb.yaml" >"$gnb.yaml"
  serve "$gnb.log" env -C "$LAB" LD_PRELOAD="$LAB/preload.so" SCTP_DIR="$LAB" LD_LIBRARY_PATH="$PEERS" \
    stdbuf -oL "$PEERS/nr-softmodem" -O "$gnb.yaml" --rfsim
  await_line "$gnb.log" 'Running as server'
  radio=(--radio "rfsim://192.0.2.1?rate=$2&arfcn=641280")
}

# works NAME [CONFIG]: register at the first try, and carry ping and TCP both ways.
works() {
  start_for_data "$1" "${2:-}"
  await_session 1 120
  pings -I ue0 $gateway
  carries
  stop
  (($(count '.event == "rrc_connected"') == 1))
  differs grep 'does not support' "$run.log"
}

# behind_frontend NAME [CONFIG]: move the radio to a process of its own.
behind_frontend() {
  printf '%s\n' "${2:-}" >"$LAB/$1.frontend.yaml"
  "$LAB/ueemu" frontend -c "$LAB/$1.frontend.yaml" "${radio[@]}" >"$LAB/$1.frontend.log" 2>&1 &
  servers=($! "${servers[@]}")
  radio=(--radio udp://127.0.0.1)
}

oai() {
  start_oai "$1" 61440000
  works "$1"
  kill_gnb
}

oai_20mhz() {
  start_oai "$1" 30720000 's/(carrierBandwidth:) 106/\1 51/g; s/28875/13750/g; s/640008/640668/; s/(SetZero:) 12/\1 11/'
  works "$1"
  kill_gnb
}

oai_csi_srs() {
  start_oai "$1" 61440000 's/^( *)min_rxtxtime.*/&\n\1do_CSIRS: 1\n\1do_SRS: 1/'
  works "$1"
  kill_gnb
  grep -a -m 1 'average RSRP -8' "$gnb.log"
  sed '/Send RRC Release/q' "$gnb.log" | head -n -20 | differs grep -a 'No SRS signal'
}

oai_channel() {
  start_oai "$1" 61440000
  works "$1" "$room"
  kill_gnb
}

oai_frontend() {
  start_oai "$1" 61440000
  behind_frontend "$1"
  works "$1"
  kill_gnb
}

oai_four_ues() {
  subscriber=$((200 + 4 * subscriber))
  start_oai "$1" 61440000
  start_for_data "$1" '' --count 4
  await_session 4 120
  local all=() i
  for i in {0..3}; do
    (
      subscriber=$((subscriber + i)) device=ue$i
      address() { ip -j -4 address show "$device" | jq -r '.[0].addr_info[0].local'; }
      pings -I "$device" $gateway
      carries
    ) &
    all+=($!)
  done
  for each in "${all[@]}"; do wait "$each"; done
  stop
  kill_gnb
}

frontend() {
  start_gnb "$1" tdd
  behind_frontend "$1"
  works "$1"
  kill_gnb
}

frontend_paging() {
  start_gnb "$1" tdd 'cu_cp: {inactivity_timer: 1}'
  behind_frontend "$1"
  start_for_data "$1"
  await '.event == "rrc_released"' 1 60
  sleep 1
  ip netns exec "$LAB_NET" ping -c 1 -W 20 "$(address)"
  await '.event == "rrc_connected" and .cause == "mt-Access"'
  kill_gnb
}

# start_sdr NAME CELL [DEVICE-ARGUMENTS [QUERY]]: put SoapySDRServer with the test driver before srsRAN's gNB.
# The driver's clock runs at SPEED times real time, as the gNB needs most of a small machine.
start_sdr() {
  command -v SoapySDRServer >/dev/null || skip 'SoapySDRServer is not installed'
  mkdir -p "$LAB/soapy"
  [[ -e $LAB/soapy/ueemu.so ]] ||
    g++ -std=c++17 -O2 -shared -fPIC -DZEROMQ -o "$LAB/soapy/ueemu.so" "$here/../radio/internal/soapy/testdata/driver.cpp" -lSoapySDR -lzmq
  start_gnb "$1" "$2"
  # The server stops if it finds no system bus.
  dbus-daemon --session --nofork --print-address --address="unix:path=$LAB/$1.bus" >"$LAB/$1.bus.log" 2>&1 &
  servers=($! "${servers[@]}")
  await_line "$LAB/$1.bus.log" unix:
  DBUS_SYSTEM_BUS_ADDRESS=unix:path=$LAB/$1.bus SOAPY_SDR_PLUGIN_PATH=$LAB/soapy \
    SoapySDRServer --bind=127.0.0.1:55132 >"$LAB/$1.server.log" 2>&1 &
  servers=($! "${servers[@]}")
  await_line "$LAB/$1.server.log" 'Ctrl+C'
  local device="rx=tcp://192.0.2.1:2000,tx=tcp://192.0.2.2:2001,speed=${SPEED:-0.1},log=$LAB/$1.driver.log${3:-}"
  radio=(--radio "soapy://127.0.0.1?driver=ueemu&device=$device&tx_gain=40&${4:-rate=${radio[1]#*rate=}}")
}

soapy_fdd() {
  start_sdr "$1" fdd
  works "$1" "$room"
  kill_gnb
}

soapy_tdd() {
  start_sdr "$1" tdd
  works "$1" "$room"
  kill_gnb
}

soapy_resampled() {
  start_sdr "$1" fdd ,only_rate=11520000 'rate=15360000&arfcn=368500&device_rate=11520000'
  works "$1"
  kill_gnb
}

soapy_frontend() {
  start_sdr "$1" fdd
  behind_frontend "$1" "$room"
  works "$1"
  kill_gnb
}

# These run only when named, and leave their figures in their .check file.
benchmarks=(paced_20mhz paced_40mhz)

# paced NAME CELL: record 4 s of a cell that is flooded both ways at 64QAM, and play it in real time.
paced() {
  start_gnb "$1" "$2"
  local tuning=rate=${radio[1]#*rate=} file=$LAB/$1.ci16
  rm -f "$file"
  radio[1]+="&record=$file"
  start_for_data "$1"
  await_session 1 60
  recorded() { awk -v size="$(stat -c %s "$file")" -v tuning="$tuning" 'BEGIN { printf "%d", size / 4 / substr(tuning, 6) * 1000 }'; }
  ip netns exec "$LAB_NET" iperf3 --server --one-off --daemon --port 9999
  sleep 0.2
  iperf3 --client $gateway --port 9999 --bind "$(address)" --udp --bidir --bitrate 150M --time 600 >/dev/null &
  servers=($! "${servers[@]}")
  sleep 3
  local from
  from=$(recorded)
  until (($(recorded) > from + 4000)); do sleep 0.1; done
  kill -KILL "$pid" "${servers[0]}"
  kill_gnb
  local groups rnti
  groups=$(tshark -r "$run.pcapng" -Y nr-rrc.masterCellGroup -T fields -e nr-rrc.masterCellGroup 2>/dev/null || true)
  rnti=$(grep -m 1 -oP 'PUSCH: rnti=\K0x\w+' "$gnb-stack.log")
  go test -C "$here/../internal/stack/phy" -c -o "$LAB/phy.test"
  printf '%q ' "$LAB/phy.test" -test.run '^$' -test.bench Paced -test.benchtime 5x \
    -loaded "file://$file?$tuning" -loaded.from "${from}ms" -loaded.rnti "$rnti" -loaded.groups "$groups" >"$LAB/$1.sh"
  bash "$LAB/$1.sh"
}

paced_20mhz() { paced "$1" qam64; }
paced_40mhz() { paced "$1" qam64_40mhz; }
