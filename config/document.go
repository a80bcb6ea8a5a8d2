package config

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"sort"
	"strings"

	"go.yaml.in/yaml/v3"
)

// The limits on a document, with its aliases expanded.
const (
	maxDepth     = 32
	maxNodes     = 200_000
	maxScalarLen = 4096
)

// parseDocument returns the file's one YAML document, or nil if it has none.
func parseDocument(source string) (*yaml.Node, error) {
	roots, err := parseStream(source)
	switch {
	case err != nil:
		return nil, syntaxError(source, err)
	case len(roots) == 0:
		return nil, nil
	case len(roots) > 1:
		return nil, faultf("", "a second YAML document starts here: remove the --- above it, or split the file").onLine(roots[1].Line)
	}
	budget := maxNodes
	return roots[0], checkNode(roots[0], 0, &budget)
}

// parseStream returns the first two documents that are not empty.
func parseStream(source string) (roots []*yaml.Node, err error) {
	for decoder := yaml.NewDecoder(strings.NewReader(source)); len(roots) < 2; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if len(document.Content) > 0 && !isNull(document.Content[0]) {
			roots = append(roots, document.Content[0])
		}
	}
	return roots, nil
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

var (
	tabIndent     = regexp.MustCompile(`^[ -]*\t`)
	libraryPrefix = regexp.MustCompile(`^yaml: (line \d+: )?`)
	// libraryProblem matches the library's fixed sentences, and none that quotes the file.
	libraryProblem = regexp.MustCompile(`^(?:[a-zA-Z%<> -]|'.')+$`)
)

func syntaxError(source string, err error) error {
	lines := strings.SplitAfter(source, "\n")
	// The library names the line at which the enclosing block began, or none. The fault is on
	// the first line by which the same error has arisen.
	at := sort.Search(len(lines)-1, func(i int) bool {
		_, e := parseStream(strings.Join(lines[:i+1], ""))
		return e != nil && e.Error() == err.Error()
	})
	if tab := slices.IndexFunc(lines[:at+1], tabIndent.MatchString); tab >= 0 {
		return faultf("", "the line is indented with a tab, which YAML forbids: indent with spaces").onLine(tab + 1)
	}
	e := &Error{Line: at + 1, Cause: "this is not YAML", Remedy: "check the indentation, the quotes and the space after each colon"}
	switch problem := libraryPrefix.ReplaceAllString(err.Error(), ""); {
	case strings.Contains(problem, "unknown anchor"):
		e.Cause, e.Remedy = "an alias has no anchor above it", "define the anchor, or quote a value that starts with *"
	case strings.Contains(problem, "max depth"):
		return tooDeep(e.Line)
	case libraryProblem.MatchString(problem):
		e.Cause += " (" + problem + ")"
	}
	return e
}

func tooDeep(line int) error {
	return faultf("", "the file nests more than %d deep: look for a stray bracket, or an alias inside its own anchor", maxDepth).onLine(line)
}

// checkNode walks the document as its readers will, so that they need no limits of their own.
func checkNode(n *yaml.Node, depth int, budget *int) error {
	*budget--
	switch {
	case depth > maxDepth:
		return tooDeep(n.Line)
	case *budget < 0:
		return faultf("", "the file has more than %d values once its aliases are expanded: use fewer aliases", maxNodes).onLine(n.Line)
	case len(n.Value) > maxScalarLen:
		return faultf("", "a value is longer than %d octets: look for a missing quote or colon", maxScalarLen).onLine(n.Line)
	case n.Style&yaml.TaggedStyle != 0 && !slices.Contains([]string{"!!str", "!!int", "!!bool", "!!map", "!!seq", "!!merge"}, n.Tag):
		return faultf("", "a value has a YAML tag: remove it, or quote a value that starts with !").onLine(n.Line)
	case n.Kind == yaml.AliasNode:
		if err := checkNode(n.Alias, depth+1, budget); err != nil {
			return asError(err).onLine(n.Line)
		}
	}
	for _, child := range n.Content {
		if err := checkNode(child, depth+1, budget); err != nil {
			return err
		}
	}
	return nil
}

// value is a node and its place.
type value struct {
	node  *yaml.Node // never an alias
	key   string     // the path to it
	line  int
	lines map[string]int // the file's, by path
}

func resolved(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func (v value) child(n *yaml.Node, key string, line int) value {
	v.lines[key] = line
	return value{resolved(n), key, line, v.lines}
}

func (v value) faultf(format string, args ...any) error {
	key := v.key
	if key == "" {
		key = "the file"
	}
	return faultf(key, format, args...).onLine(v.line)
}

func (v value) wrongKind(want string) error {
	switch v.node.Kind {
	case yaml.MappingNode:
		return v.faultf("is a mapping, want %s", want)
	case yaml.SequenceNode:
		return v.faultf("is a list, want %s", want)
	default:
		return v.faultf("is a single value, want %s", want)
	}
}

func (v value) quoted() bool {
	return v.node.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0 || v.node.Style&yaml.TaggedStyle != 0 && v.node.Tag == "!!str"
}

// text returns a scalar as it was typed, whatever YAML would make of it.
func (v value) text() (string, error) {
	s := strings.TrimSpace(v.node.Value)
	switch {
	case v.node.Kind != yaml.ScalarNode:
		return "", v.wrongKind("a single value")
	case isNull(v.node):
		return "", v.faultf("has no value: give one, or remove it")
	case s == masked:
		return "", v.faultf("is masked: print the config again with --show-keys")
	case strings.ContainsRune(s, '\ufffd'):
		return "", v.faultf("has a character in an unknown encoding: save the file as UTF-8")
	case !v.quoted() && strings.IndexAny(s, "‘’“”„") == 0:
		return "", v.faultf("is in curly quotes: use straight ones")
	}
	return s, nil
}

// entry is a key of a mapping, and its value.
type entry struct {
	name string
	line int
	node *yaml.Node
}

// entries lists a mapping's own keys, then those that it merges and does not override.
func (v value) entries() ([]entry, error) {
	if isNull(v.node) {
		return nil, nil
	}
	if v.node.Kind != yaml.MappingNode {
		return nil, v.wrongKind("a mapping: write one key to a line, with a colon and a space after it")
	}
	var list []entry
	var merged []*yaml.Node
	seen := map[string]int{}
	for pair := range slices.Chunk(v.node.Content, 2) {
		key, node, line := resolved(pair[0]), resolved(pair[1]), pair[0].Line
		if first, ok := seen[key.Value]; ok {
			return nil, v.keyFault(key.Value, "repeated", "is given twice, first on line %d: keep one", first).onLine(line)
		}
		switch seen[key.Value] = line; {
		case key.Tag != "!!merge":
			list = append(list, entry{key.Value, line, node})
		case node.Kind == yaml.SequenceNode:
			merged = node.Content
		default:
			merged = pair[1:]
		}
	}
	for _, n := range merged {
		more, err := value{resolved(n), joined(".", v.key, "<<"), n.Line, v.lines}.entries()
		if err != nil {
			return nil, err
		}
		for _, e := range more {
			if _, ok := seen[e.name]; !ok {
				list, seen[e.name] = append(list, e), e.line
			}
		}
	}
	return list, nil
}

var (
	plainName = regexp.MustCompile(`^[A-Za-z][\w-]{0,39}$`)
	keyOrPIN  = regexp.MustCompile(`([[:xdigit:]][_-]?){8}|(\d\D*){4}`)
)

// keyFault is a fault in a key's name. A slip such as {pin:1234} makes a secret part of
// the name, so a name that could hold one is left out.
func (v value) keyFault(name, adjective, format string, args ...any) *Error {
	e := faultf(joined(".", v.key, name), format, args...)
	if name != "t3512" && name != "t3245" && (!plainName.MatchString(name) || keyOrPIN.MatchString(name)) {
		e.Key, e.Cause = v.key, "has a key that is "+adjective
		if v.key == "" {
			e.Key = "the file"
		}
	}
	return e
}
