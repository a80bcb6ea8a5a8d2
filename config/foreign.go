package config

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Format is whose config file a File is.
type Format string

// The formats that Load tells apart by their content.
const (
	Native   Format = ""
	UERANSIM Format = "UERANSIM"
	SrsUE    Format = "srsUE"
	OAI      Format = "OAI"
)

// Ignored is a setting of another program's file that has no effect here.
type Ignored struct {
	// Key is as that program spells it.
	Key    string
	Reason string
}

var (
	iniMark       = regexp.MustCompile(`(?mi)^[ \t]*(\[[ \t]*(rf|usim|rat\.nr|rat\.eutra|nas|enb)[ \t]*\]|(rf|usim)\.\w+[ \t]*=)`)
	libconfigMark = regexp.MustCompile(`(?m)^[ \t]*(@include\b|(uicc\d+|rfsimulator|Active_[ge]NBs|gNBs)\s*(=|:\s*[{(][^}#]*=))`)
)

// refuseBaseStation names the commonest slip, which is to give the file of the other end.
func refuseBaseStation(key string, line int) error {
	var whose, want string
	switch key {
	case "Active_gNBs", "Active_eNBs", "gNBs":
		whose, want = "an OAI base station's", "uicc0"
	case "cu_cp", "ru_sdr", "cell_cfg", "enb":
		whose, want = "an srsRAN base station's", "[usim]"
	default:
		return nil
	}
	return faultf(key, "makes this %s file: give the UE's file, which has %s", whose, want).onLine(line)
}

// settings is the values of an srsUE or OAI file by their paths, such as usim.imsi. Each is taken
// as it is read, so what is left has been ignored. The first fault is kept.
type settings struct {
	file  *File
	all   []value
	index map[string]int
	taken map[string]bool
	err   error
}

func newSettings(f *File, format Format) *settings {
	f.Format, f.names = format, map[string]string{}
	f.UE.IMS.Disabled = true // their UEs have no IMS, so their cores may have no session for one
	return &settings{file: f, index: map[string]int{}, taken: map[string]bool{}}
}

const maxSettings, maxPathLen = 10_000, 256

// checkPath is for each level, as a long name would otherwise be copied for every value beneath it.
func checkPath(key string, line int) error {
	if len(key) > maxPathLen {
		return faultf("", "a setting's name is longer than %d octets: look for a missing bracket", maxPathLen).onLine(line)
	}
	return nil
}

func (s *settings) add(key string, line int, n *yaml.Node) error {
	if i, twice := s.index[key]; twice {
		return faultf(shownKey(key), "is given twice, first on line %d: keep one", s.all[i].line).onLine(line)
	}
	switch {
	case len(s.all) == maxSettings:
		return faultf("", "the file has more than %d settings: give the UE's file", maxSettings).onLine(line)
	case len(n.Value) > maxScalarLen:
		return faultf("", "a value is longer than %d octets: look for a missing quote", maxScalarLen).onLine(line)
	}
	s.index[key], s.file.lines[key] = len(s.all), line
	s.all = append(s.all, value{node: n, key: key, line: line, lines: s.file.lines})
	return checkPath(key, line)
}

func (s *settings) addText(key string, line int, text string) error {
	return s.add(key, line, &yaml.Node{Kind: yaml.ScalarNode, Value: text})
}

var (
	plainPath = regexp.MustCompile(`^[\w.*\[\]-]{1,100}$`)
	longHex   = regexp.MustCompile(`([[:xdigit:]][_-]?){12}|\d{4}`)
)

// shownKey leaves out a name that could hold a secret, as keyFault does.
func shownKey(key string) string {
	if !plainPath.MatchString(key) || longHex.MatchString(key) {
		return "a setting"
	}
	return key
}

// find returns the first of the keys that has a value.
func (s *settings) find(keys ...string) (value, bool) {
	for _, key := range keys {
		if i, ok := s.index[key]; ok {
			if v := s.all[i]; v.node.Kind != yaml.ScalarNode || !isNull(v.node) && strings.TrimSpace(v.node.Value) != "" {
				return v, true
			}
			s.taken[key] = true
		}
	}
	return value{}, false
}

// text is a setting's value, which stays untaken.
func (s *settings) text(key string) string {
	if v, ok := s.find(key); ok {
		return strings.TrimSpace(v.node.Value)
	}
	return ""
}

// has reports whether a section has any setting.
func (s *settings) has(section string) bool {
	return slices.ContainsFunc(s.all, func(v value) bool { return within(v.key, section) })
}

func within(key, section string) bool {
	rest, ok := strings.CutPrefix(key, section)
	return ok && (rest == "" || rest[0] == '.' || rest[0] == '[')
}

// take reads the first of the keys that is there, and reports whether one was.
func take[T any](s *settings, into *T, parse func(string) (T, error), keys ...string) bool {
	v, ok := s.find(keys...)
	if ok {
		s.taken[v.key] = true
		s.fail(scalar(into, parse).read(v))
	}
	return ok
}

func (s *settings) fail(err error) { s.err = cmp.Or(s.err, err) }

func (s *settings) warn(key, format string, args ...any) {
	e := faultf(shownKey(key), format, args...).onLine(s.file.lines[key])
	s.file.Warnings = append(s.file.Warnings, s.file.place(e).Error())
}

// noRadio records why the file's radio cannot be used, which is an error only without --radio.
// url is as much of it as is known.
func (s *settings) noRadio(url, key, format string, args ...any) {
	s.file.UE.Radio, s.file.noRadio = url, faultf(key, format, args...)
}

// excuse says why the settings of some sections are ignored, and whether a value's writer would mind.
type excuse struct {
	sections string // parted by spaces
	reason   string
	matters  func(value string) bool
}

var errNotHertz = errors.New("is not a frequency: write it in hertz, as in 11.52e6")

func always(string) bool { return true }

func isNotZero(s string) bool { return strings.Trim(s, "0.") != "" }

// finish lists what has not been taken.
func (s *settings) finish(excuses []excuse) error {
	for _, v := range s.all {
		if s.taken[v.key] {
			continue
		}
		e := excuse{reason: "ueemu has no such setting"}
		if i := slices.IndexFunc(excuses, func(e excuse) bool {
			return slices.ContainsFunc(strings.Fields(e.sections), func(section string) bool { return within(v.key, section) })
		}); i >= 0 {
			e = excuses[i]
		}
		s.file.Ignored = append(s.file.Ignored, Ignored{shownKey(v.key), e.reason})
		if e.matters != nil && e.matters(v.node.Value) {
			s.warn(v.key, "is ignored: %s", e.reason)
		}
	}
	return s.err
}

// query builds a radio's URL.
type query struct{ pairs []string }

var queryEscaper = strings.NewReplacer("%", "%25", "&", "%26", " ", "%20", "\t", "%09")

// set leaves out an empty value.
func (q *query) set(name string, value any) {
	if text := fmt.Sprint(value); text != "" {
		q.pairs = append(q.pairs, name+"="+queryEscaper.Replace(text))
	}
}

func (q *query) url(base string) string { return base + "?" + strings.Join(q.pairs, "&") }

// parseHertz reads a whole number that may be written as 11.52e6.
func parseHertz(s string) (int64, error) {
	hz, err := parseDecimal(s)
	if err != nil || !(hz >= 0 && hz < 1e12) {
		return 0, errNotHertz
	}
	return int64(hz + 0.5), nil
}
