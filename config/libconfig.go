package config

import (
	"errors"
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

const maxIncludes = 16

var (
	libconfigGap    = regexp.MustCompile(`^(\s+|#.*|//.*|/\*(?s:.*?)\*/)`)
	libconfigName   = regexp.MustCompile(`^[A-Za-z*][\w*-]*`)
	libconfigString = regexp.MustCompile(`^"(?:[^"\\\n]|\\.)*"`)
	libconfigWord   = regexp.MustCompile(`^[\w.+-]+`)
	libconfigLong   = regexp.MustCompile(`^([+-]?\d+|0[xX][[:xdigit:]]+)LL?$`)
	libconfigEscape = strings.NewReplacer(`\\`, `\`, `\"`, `"`, `\n`, "\n", `\r`, "\r", `\t`, "\t", `\f`, "\f")
)

// libconfig reads the syntax of OAI's .conf files into settings. It follows the grammar in libconfig's manual.
type libconfig struct {
	*settings
	rest string
	line int
	// includedAt is the line of the outermost @include, which stands for all that it brings.
	includedAt int
	includes   *int
}

func (s *settings) readLibconfig(source string) error {
	return (&libconfig{settings: s, rest: source, line: 1, includes: new(int)}).group("", 0, "")
}

func (p *libconfig) advance(n int) (text string) {
	text, p.rest = p.rest[:n], p.rest[n:]
	p.line += strings.Count(text, "\n")
	return text
}

func (p *libconfig) skip() {
	for p.advance(len(libconfigGap.FindString(p.rest))) != "" {
	}
}

func (p *libconfig) token(form *regexp.Regexp) string {
	p.skip()
	return p.advance(len(form.FindString(p.rest)))
}

func (p *libconfig) accept(mark string) bool {
	p.skip()
	return strings.HasPrefix(p.rest, mark) && p.advance(len(mark)) != ""
}

func (p *libconfig) expected(what string) error {
	switch {
	case p.rest == "":
		return faultf("", "the file ends where %s should be: look for a bracket that is not closed", what).onLine(p.line)
	case strings.HasPrefix(p.rest, "/*"):
		return faultf("", "a comment starts here and has no end: close it with */").onLine(p.line)
	case strings.IndexAny(p.rest, "‘’“”„'") == 0:
		return faultf("", "a value is in curly or single quotes: use straight double ones").onLine(p.line)
	}
	return faultf("", "this is not libconfig, which wants %s here: check the quotes and brackets", what).onLine(p.line)
}

func (p *libconfig) place() int {
	if p.includedAt != 0 {
		return p.includedAt
	}
	return p.line
}

// group reads settings up to a closing brace, or with end empty to the end of the file.
func (p *libconfig) group(path string, depth int, end string) error {
	for {
		if p.skip(); end == "" && p.rest == "" || end != "" && p.accept(end) {
			return nil
		}
		var err error
		if p.accept("@include") {
			err = p.include(path, depth)
		} else {
			err = p.setting(path, depth)
		}
		if err != nil {
			return err
		}
	}
}

func (p *libconfig) setting(path string, depth int) error {
	name := p.token(libconfigName)
	if name == "" {
		return p.expected("a setting's name")
	}
	key := joined(".", path, name)
	if err := refuseBaseStation(key, p.line); err != nil {
		return err
	}
	if !p.accept("=") && !p.accept(":") {
		return p.expected("= or a colon")
	}
	err := p.value(key, depth)
	_ = p.accept(";") || p.accept(",")
	return err
}

func (p *libconfig) value(key string, depth int) error {
	p.skip()
	line := p.place()
	switch {
	case depth > maxDepth:
		return faultf("", "the file nests more than %d deep: look for a stray bracket", maxDepth).onLine(p.line)
	case len(key) > maxPathLen:
		return checkPath(key, p.line)
	case p.accept("{"):
		return p.group(key, depth+1, "}")
	case p.accept("("):
		return p.list(key, depth+1, ")")
	case p.accept("["):
		return p.list(key, depth+1, "]")
	}
	if text, ok := p.quoted(); ok {
		return p.add(key, line, &yaml.Node{Kind: yaml.ScalarNode, Value: text, Style: yaml.DoubleQuotedStyle})
	}
	word := p.token(libconfigWord)
	if word == "" {
		return p.expected("a value")
	}
	return p.addText(key, line, libconfigLong.ReplaceAllString(word, "$1"))
}

// quoted joins strings that follow each other.
func (p *libconfig) quoted() (_ string, found bool) {
	var text strings.Builder
	for part := p.token(libconfigString); part != ""; part = p.token(libconfigString) {
		text.WriteString(libconfigEscape.Replace(part[1 : len(part)-1]))
		found = true
	}
	return text.String(), found
}

func (p *libconfig) list(key string, depth int, end string) error {
	for i := 0; !p.accept(end); i++ {
		if err := p.value(indexed(key, i), depth); err != nil {
			return err
		}
		if !p.accept(",") && !strings.HasPrefix(p.rest, end) {
			return p.expected("a comma or " + end)
		}
	}
	return nil
}

// include looks beside the config file, as OAI does. One that is missing draws only a warning, since
// OAI's own files include channel models, and people copy them without.
func (p *libconfig) include(path string, depth int) error {
	line := p.place()
	name := strings.Trim(p.token(libconfigString), `"`)
	if name == "" {
		return p.expected("a file's name in quotes")
	}
	if *p.includes++; *p.includes > maxIncludes {
		return faultf("", "there are more than %d includes: look for a file that includes itself", maxIncludes).onLine(p.line)
	}
	if !filepath.IsAbs(name) {
		name = filepath.Join(filepath.Dir(p.file.name), name)
	}
	data, err := []byte(nil), fs.ErrNotExist
	if p.file.onDisk {
		data, err = readRegular(name)
	}
	if errors.Is(err, fs.ErrNotExist) {
		p.file.lines["include"] = line
		p.warn("include", "is ignored, as %q is not there", name)
		return nil
	} else if err != nil {
		return faultf("", "the included %q cannot be read (%v)", name, withoutPath(err)).onLine(p.line)
	}
	source, err := decodeText(data)
	if err == nil {
		err = (&libconfig{settings: p.settings, rest: source, line: 1, includedAt: line, includes: p.includes}).group(path, depth+1, "")
	}
	if err != nil && asError(err).File == "" && asError(err).Key == "" {
		asError(err).File = name
	}
	return err
}
