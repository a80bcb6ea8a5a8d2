package main

import "strings"

// typeName drops the hyphens and capitalises what follows them. One between digits becomes _.
func typeName(name string) string {
	return joinWords(name, isDigit)
}

// valueName is like typeName, but keeps any hyphen before a digit as _, since it is often a
// minus sign: dB-3 is not dB3.
func valueName(name string) string {
	return joinWords(name, func(byte) bool { return true })
}

func joinWords(name string, keepBeforeDigit func(before byte) bool) string {
	var out []byte
	for word := range strings.SplitSeq(name, "-") {
		if len(out) > 0 && isDigit(word[0]) && keepBeforeDigit(out[len(out)-1]) {
			out = append(out, '_')
		}
		out = append(append(out, strings.ToUpper(word[:1])...), word[1:]...)
	}
	return string(out)
}

// acronyms are the words that type names spell in capitals, such as UE in UE-Capability.
type acronyms map[string]bool

func (a acronyms) learn(name string) {
	for word := range strings.SplitSeq(name, "-") {
		if word = strings.TrimRight(word, "0123456789"); word == strings.ToUpper(word) {
			a[word] = true
		}
	}
}

// fieldName is like typeName, but restores the capitals of a leading acronym, which an
// identifier cannot start with: ue-Identity becomes UEIdentity.
func (a acronyms) fieldName(name string) string {
	n := 0
	for n < len(name) && isLower(name[n]) {
		n++
	}
	if word := strings.ToUpper(name[:n]); a[word] {
		name = word + name[n:]
	}
	return typeName(name)
}

// A scope hands out Go names, adding _ to one that is taken.
type scope map[string]bool

func (s scope) claim(name string) string {
	for s[name] {
		name += "_"
	}
	s[name] = true
	return name
}
