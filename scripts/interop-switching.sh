# The checks of scripts/interop-phy that run the lab's files for srsUE and OAI's UE as they stand.
# shellcheck shell=bash disable=SC2154,SC2034

checks+=(srsue_config oai_config)

# attaches_with NAME FILE: the doctor finds no fault, and leaves the gNB fit for the run that follows.
attaches_with() {
  "$LAB/ueemu" doctor -c "$2" "${radio[@]}" --at "unix:$LAB/at"
  start "$1" "$(cat "$2")"
  await_session 1 120
  ping -c 3 -i 0.2 -w 30 -I ue0 $gateway
  stop
  kill_gnb
}

srsue_config() {
  start_gnb "$1" fdd
  radio=()
  attaches_with "$1" "$LAB/srsue.conf"
}

# This file has no frequency, so it needs --radio.
oai_config() {
  start_oai "$1" 61440000
  attaches_with "$1" "$LAB/oai-ue.yaml"
}
