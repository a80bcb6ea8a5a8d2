package media

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"time"
)

// NAL unit types (H.264 table 7-1, RFC 6184 5.2).
const (
	nalSlice     = 1
	nalIDR       = 5
	nalSEI       = 6
	nalSPS       = 7
	nalPPS       = 8
	nalDelimiter = 9
	nalSTAPA     = 24
	nalFUA       = 28
)

const (
	baselineProfile = 66
	fuStart, fuEnd  = 0x80, 0x40
	// maxPicture bounds a clip's access units, and a NAL unit that is being reassembled.
	maxPicture = 1 << 20
	// maxParameterSet keeps sprop-parameter-sets, and so an INVITE, small.
	maxParameterSet = 256
	// defaultPictureTime is for a stream that does not state its rate.
	defaultPictureTime = time.Second / 15
)

var startCode = []byte{0, 0, 0, 1}

func nalType(nal []byte) byte { return nal[0] & 0x1f }

// parseH264File splits an Annex B stream into access units, from its first IDR picture on.
func parseH264File(name string, data []byte) (*track, error) {
	remedy := fmt.Sprintf("Convert it with: ffmpeg -i %q -an -c:v libx264 -profile:v baseline -pix_fmt yuv420p converted.h264", name)
	if !bytes.HasPrefix(data, startCode) && !bytes.HasPrefix(data, startCode[1:]) {
		return nil, errors.New("it is not an H.264 Annex B stream. " + remedy)
	}
	t := &track{codec: H264}
	var (
		unit         [][]byte
		hasSlice     bool
		size, units  int
		total, count int
	)
	for nal := range bytes.SplitSeq(data, startCode[1:]) {
		if nal = bytes.TrimRight(nal, "\x00"); len(nal) < 2 {
			continue
		}
		kind := nalType(nal)
		slice := kind >= nalSlice && kind <= nalIDR
		if kind == 0 || kind >= nalSTAPA || slice && kind != nalIDR && units == 0 {
			continue
		}
		// H.264 7.4.1.2.3. A first_mb_in_slice of 0 is coded as a single 1 bit.
		if hasSlice && (slice && nal[1]&0x80 != 0 || kind >= nalSEI && kind <= nalDelimiter) {
			t.pictures, unit, hasSlice, size = append(t.pictures, unit), nil, false, 0
		}
		switch {
		case kind == nalSPS && t.sps == nil:
			t.sps = nal
		case kind == nalPPS && t.pps == nil:
			t.pps = nal
		case slice && !hasSlice:
			hasSlice = true
			units++
		}
		unit, size, total, count = append(unit, nal), size+len(nal), total+len(nal), count+1
		t.largestNAL = max(t.largestNAL, len(nal))
		if size > maxPicture || count > maxClipNALs {
			return nil, fmt.Errorf("it is past the limits of %d octets a picture and %d NAL units", maxPicture, maxClipNALs)
		}
	}
	if hasSlice {
		t.pictures = append(t.pictures, unit)
	}
	switch {
	case len(t.sps) < 4 || t.pps == nil || len(t.pictures) == 0:
		return nil, errors.New("it lacks an SPS, a PPS or an IDR picture. " + remedy)
	case len(t.sps) > maxParameterSet || len(t.pps) > maxParameterSet:
		return nil, fmt.Errorf("a parameter set is over %d octets. %s", maxParameterSet, remedy)
	case t.sps[1] != baselineProfile:
		return nil, fmt.Errorf("its profile_idc is %d, and calls use the baseline profile. %s", t.sps[1], remedy)
	}
	t.pictureTime = pictureTime(t.sps)
	// Each packet adds IPv6, UDP and RTP headers.
	octets := total + 60*(count+total/maxPayload)
	t.kbps = int(float64(8*octets)/1000/(t.pictureTime.Seconds()*float64(len(t.pictures)))) + 1
	return t, nil
}

// pictureTime reads the timing information of a baseline SPS (H.264 7.3.2.1.1, E.1.1).
func pictureTime(sps []byte) time.Duration {
	r := bitReader{buf: bytes.ReplaceAll(sps[4:], []byte{0, 0, 3}, []byte{0, 0})}
	r.skipGolombs(2)    // seq_parameter_set_id, log2_max_frame_num_minus4
	switch r.golomb() { // pic_order_cnt_type
	case 0:
		r.golomb()
	case 1:
		r.get(1)
		r.skipGolombs(2)
		r.skipGolombs(min(r.golomb(), 255))
	}
	r.golomb()       // max_num_ref_frames
	r.get(1)         // gaps_in_frame_num_value_allowed_flag
	r.skipGolombs(2) // width and height
	if !r.flag() {   // frame_mbs_only_flag
		r.get(1)
	}
	r.get(1)      // direct_8x8_inference_flag
	if r.flag() { // frame_cropping_flag
		r.skipGolombs(4)
	}
	if !r.flag() { // vui_parameters_present_flag
		return defaultPictureTime
	}
	if r.flag() && r.get(8) == 255 { // aspect_ratio_idc is Extended_SAR
		r.get(32)
	}
	if r.flag() { // overscan_info_present_flag
		r.get(1)
	}
	if r.flag() && r.get(5)&1 == 1 { // the video signal type has a colour description
		r.get(24)
	}
	if r.flag() { // chroma_loc_info_present_flag
		r.skipGolombs(2)
	}
	timed, tick, scale := r.flag(), uint64(r.get(32)), uint64(r.get(32))
	if !timed || r.overrun() || tick == 0 || scale < 2*tick || scale > 2*120*tick {
		return defaultPictureTime
	}
	return time.Duration(2 * tick * uint64(time.Second) / scale)
}

// packetizeH264 calls emit with each payload of an access unit (RFC 6184 5.6 to 5.8), built in buf.
// Packetization mode 0 allows single NAL unit packets only.
func packetizeH264(buf []byte, unit [][]byte, mode0 bool, emit func(payload []byte, last bool)) {
	for len(unit) > 0 {
		n, size := 0, 1
		for !mode0 && n < len(unit) && size+2+len(unit[n]) <= maxPayload {
			n, size = n+1, size+2+len(unit[n])
		}
		nal := unit[0]
		switch {
		case n > 1:
			buf = append(buf[:0], nalSTAPA)
			for _, nal := range unit[:n] {
				buf[0] = max(buf[0], nal[0]&0x60|nalSTAPA)
				buf = append(binary.BigEndian.AppendUint16(buf, uint16(len(nal))), nal...)
			}
			emit(buf, n == len(unit))
		case len(nal) <= maxPayload:
			emit(nal, len(unit) == 1)
		default:
			for rest, flags := nal[1:], byte(fuStart); len(rest) > 0; flags = 0 {
				part := rest[:min(len(rest), maxPayload-2)]
				if rest = rest[len(part):]; len(rest) == 0 {
					flags |= fuEnd
				}
				buf = append(append(buf[:0], nal[0]&0xe0|nalFUA, flags|nalType(nal)), part...)
				emit(buf, len(rest) == 0 && len(unit) == 1)
			}
		}
		unit = unit[max(n, 1):]
	}
}

// nalAssembler is the reverse of packetizeH264.
type nalAssembler struct{ partial []byte }

// push takes payloads in sequence, and reports whether this one was well formed. A NAL unit that
// lost a fragment is dropped (RFC 6184 5.8).
func (a *nalAssembler) push(payload []byte, afterLoss bool, emit func(nal []byte)) bool {
	if len(payload) == 0 {
		return false
	}
	kind := nalType(payload)
	if afterLoss || kind != nalFUA {
		a.partial = a.partial[:0]
	}
	switch {
	case kind > 0 && kind < nalSTAPA:
		emit(payload)
	case kind == nalSTAPA:
		for rest := payload[1:]; len(rest) > 0; {
			if len(rest) < 3 {
				return false
			}
			size := int(binary.BigEndian.Uint16(rest))
			if size == 0 || size > len(rest)-2 {
				return false
			}
			emit(rest[2 : 2+size])
			rest = rest[2+size:]
		}
	case kind == nalFUA && len(payload) >= 2:
		if payload[1]&fuStart != 0 {
			a.partial = append(a.partial[:0], payload[0]&0xe0|payload[1]&0x1f)
		}
		if len(a.partial) == 0 {
			return true
		}
		if len(a.partial)+len(payload) > maxPicture {
			a.partial = nil
			return false
		}
		if a.partial = append(a.partial, payload[2:]...); payload[1]&fuEnd != 0 {
			emit(a.partial)
			a.partial = a.partial[:0]
		}
	default:
		return false
	}
	return true
}
