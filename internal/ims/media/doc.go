// Package media is the media plane of an IMS call: the SDP offer and answer (RFC 3264, TS 26.114)
// and the RTP streams that they agree. It serves a UE and the network's own endpoints alike.
//
// A [Session] lives on a loop and does no I/O. Packets leave through [Config.Send] and arrive
// through [Session.Receive]:
//
//	clip → pacing → payload format → Send
//	Receive → statistics → reordering → payload format → recorder, DTMF or echo
//
// # No transcoding
//
// Frames are sent as the [Clip] holds them, and recorded as they came. So the files decide the
// codec: .wav means G.711, .amr AMR, .awb AMR-WB and .h264 H.264. With no encoder, a codec mode
// request or a picture loss indication cannot be followed, and a payload type whose mode-set or
// level excludes the clip is passed over.
//
// # The built-in clips
//
// The melody is five plucked notes, C5 E5 G5 E5 C5, in 1.6 s. It was made with sox's "synth pluck"
// at a peak of -9 dB and encoded without DTX: by sox as µ-law, by libopencore-amrnb at 12.2 kbit/s
// and by libvo-amrwbenc at 12.65 kbit/s. The video was made by
//
//	ffmpeg -f lavfi -i testsrc=size=176x144:rate=15:duration=1 -pix_fmt yuv420p -c:v libx264 \
//	  -profile:v baseline -level 1.0 -crf 30 -x264-params slice-max-size=1100 \
//	  -bsf:v filter_units=remove_types=6 pattern.h264
package media
