# The checks of scripts/interop that make calls, through Kamailio to baresip.
# shellcheck shell=bash disable=SC2154

checks+=(call_out call_in call_amr call_out_from_idle call_in_from_idle video_out video_in)

peer_configs=$here/../internal/ims/testdata/peers

# needs PROGRAM_OR_FILE PACKAGE: skip the check without it.
needs() { [[ -e $1 ]] || command -v "$1" >/dev/null || skip "it needs Debian's $2"; }

# await_line FILE TEXT: wait for a peer to log something.
await_line() {
  local deadline=$((SECONDS + 15))
  until grep -qsa "$2" "$1"; do
    ((SECONDS < deadline)) || { echo "no '$2' in $1"; return 1; }
    sleep 0.05
  done
}

# serve LOG COMMAND...: run a peer beside the core, until the check ends.
serve() {
  ip netns exec "$LAB_NET" stdbuf -oL "${@:2}" </dev/null >"$1" 2>&1 &
  servers=($! "${servers[@]}")
}

# sound FILE SWEEP: three seconds of a sweep, with silence on both sides.
sound() { sox -R -D -n -r 8000 -c 1 -b 16 "$1" synth 3 sine "$2" 0 25 vol 0.5 pad 0.5 20; }

# prepare NAME: make the folder $files, with a different sound for each end to play.
prepare() {
  needs kamailio kamailio
  needs baresip baresip-core
  needs sox sox
  files=$LAB/$1.files
  rm -rf "$files"
  cp -r "$peer_configs/baresip" "$files"
  sound "$files/ue.wav" 300:3000
  sound "$files/baresip.wav" 2500:400
  sed -i "s#^audio_source.*#audio_source aufile,$files/baresip.wav#" "$files/config"
  printf '%s\n' 'module sndfile.so' "snd_path $files" 'module cons.so' 'cons_listen 127.0.0.1:5555' >>"$files/config"
}

# register NAME CONFIG: start Kamailio, baresip and a UE, and wait until both phones are registered.
register() {
  serve "$files/kamailio.log" kamailio -DD -E -Y "$files" -f "$peer_configs/kamailio.cfg" -A WITH_AUTH
  await_line "$files/kamailio.log" 'Listening on'
  serve "$files/baresip.log" baresip -4 -f "$files"
  await_line "$files/baresip.log" '200 OK'
  start "$1" "ims: {password: secret}
$2"
  await '.event == "ims_registered" and .pcscf == "10.45.0.1:5060"'
  await_session
}

register_for_voice() {
  prepare "$1"
  register "$1" "media: {play_audio: $files/ue.wav, record_audio: $files/heard.wav}"
}

# tell_baresip COMMAND: type at its console.
tell_baresip() { echo "$1" | ip netns exec "$LAB_NET" bash -c 'cat >/dev/udp/127.0.0.1/5555'; }

answer_baresip() {
  tell_baresip "/dial sip:$(imsi)@$gateway"
  await '.event == "call_state" and .state == "incoming" and .peer == "700"'
  at ATA
}

# talk HANG_UP...: let the sounds play out, and end the call with a command. Both ends must see it end.
talk() {
  await '.event == "call_state" and .state == "active"'
  at AT+CLCC | grep '+CLCC: 1,[01],0,.*"700"'
  sleep 5
  "$@"
  await '.event == "call_ended" and (.failure | not)'
  await_line "$files/baresip.log" 'Call with .* terminated'
  pings -I ue0 $gateway
  stop
  await '.event == "ims_deregistered" and .reason == "deregistered"'
  grep 'packets sent' "$run.log"
}

# level FILE...: the RMS level of what sox reads, in dB.
level() { sox "$@" -n stats 2>&1 | awk '/^RMS lev dB/ { print $4 == "-inf" ? -200 : $4 }'; }

# cut_sweep FROM TO: three seconds, from the start of the first 20 ms packet that is loud.
cut_sweep() {
  sox -D "$1" "$2" silence 1 1s 10%
  sox -D "$1" "$2" trim "$((($(soxi -s "$1") - $(soxi -s "$2")) / 160 * 160))s" 3
}

# sounds_like PLAYED RECORDED: the difference between the sweeps is $least_snr dB below the one played.
# G.711 leaves 37 dB, and one lost packet in the 150 would leave 22 dB.
least_snr=30
sounds_like() {
  cut_sweep "$1" "$files/a.wav"
  cut_sweep "$2" "$files/b.wav"
  awk -v files="${2##*/} against ${1##*/}" -v least="$least_snr" -v signal="$(level "$files/a.wav")" \
    -v noise="$(level -m -v 1 "$files/a.wav" -v -1 "$files/b.wav")" \
    'BEGIN { printf "%s: SNR %.1f dB\n", files, signal - noise; exit !(noise != "" && signal - noise >= least) }'
}

# differs COMPARISON...: the comparison must fail, which shows that it can.
differs() { if "$@"; then return 1; fi; }

each_heard_the_other() {
  sounds_like "$files/baresip.wav" "$files/heard.wav"
  sounds_like "$files/ue.wav" "$files"/dump-*-dec.wav
  differs sounds_like "$files/ue.wav" "$files/heard.wav"
}

call_out() {
  register_for_voice "$1"
  at 'ATD700;'
  talk at AT+CHUP
  each_heard_the_other
}

call_in() {
  register_for_voice "$1"
  answer_baresip
  talk tell_baresip /hangup
  each_heard_the_other
}

# AMR does not keep the waveform, so the reference is each sound as sox codes it at 12.2 kbit/s.
# sox codes with DTX and baresip without, so even then the two differ a little.
call_amr() {
  least_snr=20
  prepare "$1"
  for end in ue baresip; do sox "$files/$end.wav" -C 7 -t amr-nb "$files/$end.amr"; done
  register "$1" "media: {play_audio: $files/ue.amr, record_audio: $files/heard.amr}"
  at 'ATD700;'
  talk at AT+CHUP
  for name in ue baresip heard; do sox -t amr-nb "$files/$name.amr" "$files/$name.wav"; done
  each_heard_the_other
}

call_out_from_idle() {
  register_for_voice "$1"
  release 1
  at 'ATD700;'
  await '.event == "rrc_connected" and .cause == "mo-VoiceCall"'
  talk at AT+CHUP
  each_heard_the_other
  gnb_is_faulty || (($(count '.event == "registered" or .event == "ims_registered"') == 2))
}

call_in_from_idle() {
  if gnb_is_faulty; then skip "this gNB brings no UE back from idle, so the INVITE that pages it is lost"; fi
  register_for_voice "$1"
  release 1
  answer_baresip
  await '.event == "rrc_connected" and .cause == "mt-Access"'
  talk tell_baresip /hangup
  each_heard_the_other
  (($(count '.event == "registered" or .event == "ims_registered"') == 2))
}

# film FILE SOURCE: ten seconds of one of ffmpeg's patterns. Each scene lasts five pictures, as a busy baresip skips some.
film() {
  ffmpeg -nostdin -v error -f lavfi -i "$2=size=176x144:rate=3,fps=15" -t 10 -pix_fmt yuv420p \
    -c:v libx264 -profile:v baseline -level 1.1 -g 15 "$1"
}

# baresip decodes the UE's pictures and encodes them again, so the recording has been both ways.
register_for_video() {
  needs ffmpeg ffmpeg
  needs /usr/lib/baresip/modules/avcodec.so baresip-ffmpeg
  prepare "$1"
  film "$files/ue.h264" testsrc2
  film "$files/other.h264" testsrc
  printf '%s\n' 'module avcodec.so' 'module vidbridge.so' 'video_source vidbridge,loop' 'video_display vidbridge,loop' \
    'video_size 176x144' 'video_fps 15' 'video_bitrate 300000' 'jitter_buffer_delay 0-0' >>"$files/config"
  register "$1" "media: {play_audio: $files/ue.wav, record_audio: $files/heard.wav,
  play_video: $files/ue.h264, record_video: $files/seen.h264}"
}

# looks_like PLAYED RECORDED: ffmpeg decodes it with no error, and twelve scenes or more match at a mean PSNR of 30 dB.
looks_like() {
  local scenes=mpdecimate,setpts=N/15/TB
  ffmpeg -nostdin -v error -xerror -err_detect explode -r 15 -i "$2" -r 15 -i "$1" \
    -lavfi "[0]${scenes}[a];[1]${scenes}[b];[a][b]psnr=shortest=1:stats_file=$files/psnr" -f null - || return
  awk -v files="${2##*/} against ${1##*/}" '{ sub(/.*psnr_avg:/, ""); sum += $1 }
    END { printf "%s: %d scenes, PSNR %.1f dB\n", files, NR, sum / NR; exit !(NR >= 12 && sum / NR >= 30) }' "$files/psnr"
}

saw_its_own_film() {
  looks_like "$files/ue.h264" "$files/seen.h264"
  differs looks_like "$files/other.h264" "$files/seen.h264"
}

video_out() {
  register_for_video "$1"
  at 'AT+CDEFMP=1,"m=audio\0D\0Am=video"' 'AT+CDU=1,"sip:700@10.45.0.1",,1'
  talk at AT+CHUP
  each_heard_the_other
  saw_its_own_film
}

video_in() {
  register_for_video "$1"
  answer_baresip
  talk tell_baresip /hangup
  each_heard_the_other
  saw_its_own_film
}
