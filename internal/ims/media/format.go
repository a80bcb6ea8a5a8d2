package media

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"
)

// The static payload types (RFC 3551 table 4).
const (
	payloadPCMU = 0
	payloadPCMA = 8
)

// format is a payload type with its rtpmap and fmtp.
type format struct {
	payloadType uint8
	codec       Codec
	rate        int

	octetAligned bool
	modeSet      uint16 // a bit for each mode allowed; 0 allows all

	mode0         bool    // packetization-mode
	profileLevel  [3]byte // profile_idc, constraint flags, level_idc
	parameterSets [][]byte
}

// same reports whether two formats put the same thing on the wire.
func (f format) same(g format) bool {
	return f.codec == g.codec && f.rate == g.rate && f.octetAligned == g.octetAligned && f.mode0 == g.mode0
}

// parseFormats returns the payload types that we could use, in the m-line's order.
func parseFormats(names []string, attributes []sdp.Attribute) (formats []format) {
	for _, name := range names {
		pt, err := strconv.ParseUint(name, 10, 7)
		if err != nil {
			continue
		}
		var encoding, parameters string
		switch pt {
		case payloadPCMU:
			encoding = "PCMU/8000"
		case payloadPCMA:
			encoding = "PCMA/8000"
		}
		for _, a := range attributes {
			switch number, rest, _ := strings.Cut(strings.TrimSpace(a.Value), " "); {
			case number != name:
			case a.Key == "rtpmap":
				encoding = strings.TrimSpace(rest)
			case a.Key == "fmtp":
				parameters = rest
			}
		}
		if f := (format{payloadType: uint8(pt)}); f.readEncoding(encoding) && f.readParameters(parameters) {
			formats = append(formats, f)
		}
	}
	return formats
}

func (f *format) readEncoding(encoding string) bool {
	name, rate, _ := strings.Cut(encoding, "/")
	i := slices.IndexFunc(codecNames[:], func(known string) bool { return strings.EqualFold(known, name) })
	if i <= 0 {
		return false
	}
	f.codec = Codec(i)
	f.rate, _ = strconv.Atoi(strings.TrimSuffix(rate, "/1"))
	return f.rate == f.codec.clockRate() || f.codec == telephoneEvent && f.rate == AMRWB.clockRate()
}

// readParameters reports false if they ask for something that we lack.
func (f *format) readParameters(parameters string) bool {
	read := f.readAMRParameter
	switch {
	case f.codec == H264:
		f.mode0, f.profileLevel = true, [3]byte{baselineProfile, 0, 10} // the defaults of RFC 6184 8.1
		read = f.readH264Parameter
	case !f.codec.isAMR():
		return true
	}
	for p := range strings.SplitSeq(parameters, ";") {
		key, value, _ := strings.Cut(p, "=")
		if !read(strings.ToLower(strings.TrimSpace(key)), strings.TrimSpace(value)) {
			return false
		}
	}
	return true
}

// readAMRParameter follows RFC 4867 8.1 and TS 26.114 table 6.3.
func (f *format) readAMRParameter(key, value string) bool {
	switch key {
	case "octet-align":
		f.octetAligned = value != "0"
	case "crc", "robust-sorting":
		return value == "0"
	case "interleaving":
		return false
	case "mode-set":
		for field := range strings.SplitSeq(value, ",") {
			mode, err := strconv.ParseUint(strings.TrimSpace(field), 10, 8)
			if err != nil || byte(mode) >= f.codec.modes() {
				return false
			}
			f.modeSet |= 1 << mode
		}
	}
	return true
}

func (f *format) readH264Parameter(key, value string) bool {
	switch key {
	case "packetization-mode":
		f.mode0 = value == "0"
		return f.mode0 || value == "1"
	case "profile-level-id":
		id, err := hex.DecodeString(value)
		if err != nil || len(id) != 3 {
			return false
		}
		f.profileLevel = [3]byte(id)
		// RFC 6184 table 5: main and extended with constraint_set0 are baseline by another name.
		return id[0] == baselineProfile || (id[0] == 77 || id[0] == 88) && id[1]&0x80 != 0
	case "sprop-parameter-sets":
		for field := range strings.SplitSeq(value, ",") {
			if nal, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(field, "=")); err == nil && len(nal) > 0 {
				f.parameterSets = append(f.parameterSets, nal)
			}
		}
	}
	return true
}

func (f format) encoding() string {
	if f.codec.isAMR() {
		return fmt.Sprintf("%v/%d/1", f.codec, f.rate)
	}
	return fmt.Sprintf("%v/%d", f.codec, f.rate)
}

func (f format) parameters() string {
	var p []string
	switch f.codec {
	case telephoneEvent:
		return "0-15"
	case AMR, AMRWB:
		if f.modeSet != 0 {
			p = append(p, "mode-set="+modeList(f.modeSet))
		}
		p = append(p, "mode-change-capability=2", "max-red=0") // we send no redundancy
		if f.octetAligned {
			p = append(p, "octet-align=1")
		}
	case H264:
		p = []string{"packetization-mode=1", fmt.Sprintf("profile-level-id=%x", f.profileLevel)}
		if f.mode0 {
			p[0] = "packetization-mode=0"
		}
		var sets []string
		for _, nal := range f.parameterSets {
			sets = append(sets, base64.StdEncoding.EncodeToString(nal))
		}
		if sets != nil {
			p = append(p, "sprop-parameter-sets="+strings.Join(sets, ","))
		}
	}
	return strings.Join(p, "; ")
}

func modeList(set uint16) string {
	var modes []string
	for mode := range 16 {
		if set>>mode&1 != 0 {
			modes = append(modes, strconv.Itoa(mode))
		}
	}
	return strings.Join(modes, ",")
}

// audioBandwidth is b=AS in kbit/s, for the highest mode at a ptime of 20 (TS 26.114 6.2.5.2, annex K).
func (f format) audioBandwidth(ipv6 bool) int {
	payload := f.codec.frameTicks()
	if f.codec.isAMR() {
		mode := f.codec.modes() - 1
		for f.modeSet != 0 && f.modeSet>>mode == 0 {
			mode--
		}
		bits := f.codec.frameBits(mode << 3)
		if payload = (4 + 6 + bits + 7) / 8; f.octetAligned {
			payload = 2 + (bits+7)/8
		}
	}
	headers := 20 + 8 + 12
	if ipv6 {
		headers += 20
	}
	return ((headers+payload)*8*50 + 999) / 1000
}

// carries says why t cannot be sent in this format, or returns nil.
func (f format) carries(t *track) error {
	switch {
	case f.modeSet != 0 && t.modes&^f.modeSet != 0:
		return fmt.Errorf("its %v mode-set is %s, and the clip uses mode %s", f.codec, modeList(f.modeSet), modeList(t.modes))
	case f.mode0 && t.largestNAL > maxPayload:
		return fmt.Errorf("packetization-mode 0 cannot carry the clip's NAL units of over %d octets", maxPayload)
	case f.codec == H264 && t.sps[3] > f.profileLevel[2]:
		return fmt.Errorf("it takes H.264 up to level_idc %d, and the clip has %d", f.profileLevel[2], t.sps[3])
	}
	return nil
}
