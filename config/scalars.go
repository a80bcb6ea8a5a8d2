package config

// The parsers here and in identities.go serve files and flags alike. Their errors read on from
// the key's name, and do not quote the value, which could be a secret under the wrong key.

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
)

var errEmpty = errors.New("is empty: give a value, or leave it out")

// without drops the given characters.
func without(s, characters string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(characters, r) || unicode.IsSpace(r) {
			return -1
		}
		return r
	}, s)
}

// folded is a word without its case or separators.
func folded(s string) string { return strings.ToLower(without(s, "_-")) }

func parseText(s string) (string, error) {
	if strings.ContainsFunc(s, unicode.IsControl) {
		return "", errors.New("has a control character: in double quotes a backslash starts an escape, so use single ones")
	}
	return s, nil
}

// parsePath reads the name of a file or folder, or off for none.
func parsePath(s string) (string, error) {
	if on, err := parseBool(s); err == nil && len(s) > 1 {
		if on {
			return "", errors.New("is a switch, want a path or off")
		}
		return "", nil
	}
	if strings.HasPrefix(s, "~/") {
		return "", errors.New("starts with ~, which only a shell expands: write the path in full")
	}
	return parseText(s)
}

func parseBool(s string) (bool, error) {
	switch strings.ToLower(s) {
	case "true", "on", "yes", "y":
		return true, nil
	case "false", "off", "no", "n":
		return false, nil
	}
	return false, errors.New("is not on or off (or true, false, yes, no)")
}

// parseNegated reads a switch into a field that says the opposite.
func parseNegated(s string) (bool, error) {
	on, err := parseBool(s)
	return !on, err
}

// choice is a word and what it stands for.
type choice[T any] struct {
	word  string
	value T
}

func oneOf[T any](choices []choice[T]) func(string) (T, error) {
	return func(s string) (none T, _ error) {
		var words []string
		for _, c := range choices {
			if folded(s) == folded(c.word) {
				return c.value, nil
			}
			words = append(words, c.word)
		}
		return none, fmt.Errorf("is not one of %s", strings.Join(words, ", "))
	}
}

type integer interface {
	~int | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// between reads a whole number: decimal, or hex after 0x.
func between[T integer](least, most int64) func(string) (T, error) {
	return func(s string) (T, error) {
		digits, isHex := strings.CutPrefix(strings.ToLower(s), "0x")
		base := 10
		if isHex {
			base = 16
		}
		n, err := strconv.ParseInt(digits, base, 64)
		switch {
		case errors.Is(err, strconv.ErrSyntax):
			return 0, errors.New("is not a whole number: write it in decimal, or in hex after 0x")
		case !isHex && s[0] == '0' && n > 9:
			return 0, errors.New("has a leading zero, so it could be decimal, octal or hex: drop the zero, or write 0x before hex")
		case err != nil || n < least || n > most:
			return 0, fmt.Errorf("is out of range, want %d to %d", least, most)
		}
		return T(n), nil
	}
}

// nonZero is between for a field whose zero value means its default.
func nonZero[T integer](least, most int64) func(string) (T, error) {
	return func(s string) (T, error) {
		if _, err := between[T](0, 0)(s); err == nil {
			return 0, fmt.Errorf("is 0, which cannot be told from the default: use %d to %d, or leave it out", least, most)
		}
		return between[T](least, most)(s)
	}
}

// withUnit lets a unit follow a number.
func withUnit(unit string, parse func(string) (int, error)) func(string) (int, error) {
	return func(s string) (int, error) {
		return parse(strings.TrimSpace(strings.TrimSuffix(strings.ToLower(s), unit)))
	}
}

// digits reads decimal digits as typed. Spaces and hyphens may group them.
func digits[T ~string](least, most int) func(string) (T, error) {
	return func(s string) (T, error) {
		if !strings.HasPrefix(s, "-") {
			s = without(s, "-")
		}
		return T(s), checkDigits(s, least, most)
	}
}

func checkDigits(s string, least, most int) error {
	has := fmt.Sprintf("has %d digits", len(s))
	if len(s) == 1 {
		has = "has 1 digit"
	}
	switch {
	case s != "" && !ident.IsDigits(s):
		return errors.New("has a character that is not a digit")
	case least == most && len(s) != least:
		return fmt.Errorf("%s, want %d", has, least)
	case len(s) < least || len(s) > most:
		return fmt.Errorf("%s, want %d to %d", has, least, most)
	}
	return nil
}

// octets reads hex of one of the given lengths in digits, in groups that may each start with 0x.
func octets(lengths ...int) func(string) ([]byte, error) {
	return func(s string) ([]byte, error) {
		var all strings.Builder
		for group := range strings.FieldsFuncSeq(strings.ToLower(s), func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(":-,", r) }) {
			all.WriteString(strings.TrimPrefix(group, "0x"))
		}
		if !isHex(all.String()) {
			return nil, errors.New("has a character that is not a hex digit")
		}
		var want []string
		for _, n := range lengths {
			if all.Len() == n {
				return hex.DecodeString(all.String())
			}
			want = append(want, strconv.Itoa(n))
		}
		return nil, fmt.Errorf("has %d hex digits, want %s", all.Len(), strings.Join(want, " or "))
	}
}

func isHex(s string) bool { return strings.Trim(s, "0123456789abcdefABCDEF") == "" }

func secret(lengths ...int) func(string) (security.Secret, error) {
	return func(s string) (security.Secret, error) {
		b, err := octets(lengths...)(s)
		return security.NewSecret(b), err
	}
}

func parseDuration(s string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.NewReplacer("min", "m", "sec", "s").Replace(strings.ToLower(without(s, ""))))
	if err != nil || d < 0 {
		return 0, errors.New("is not a length of time: write a number and a unit, such as 4s, 54m or 12h")
	}
	return d, nil
}

// timer reads a time above zero, or the word never.
func timer(never time.Duration) func(string) (time.Duration, error) {
	return func(s string) (time.Duration, error) {
		if word := folded(s); word == "never" || word == "off" {
			return never, nil
		}
		d, err := parseDuration(s)
		if err == nil && d == 0 {
			err = errors.New("is 0: give a longer time, or never")
		}
		return d, err
	}
}

// parsePrefix takes an address alone as a prefix of full length.
func parsePrefix(s string) (netip.Prefix, error) {
	if a, err := netip.ParseAddr(s); err == nil && a.Zone() == "" {
		return netip.PrefixFrom(a, a.BitLen()), nil
	}
	p, err := netip.ParsePrefix(s)
	if err != nil {
		return p, errors.New("is not an IP prefix, such as 10.45.0.0/16 or 2001:db8::/48")
	}
	return p, nil
}
