package config

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A binding reads one YAML value into a Go variable. The files named *_keys.go nest them
// into the shape of the config file.
type binding struct {
	read   func(value) error
	fields []field        // of a mapping
	item   func() binding // of a list
}

// field is a key of a mapping.
type field struct {
	name string
	binding
	required bool
}

func optional(name string, b binding) field { return field{name, b, false} }
func required(name string, b binding) field { return field{name, b, true} }

// scalar binds a single value.
func scalar[T any](into *T, parse func(string) (T, error)) binding {
	return binding{read: func(v value) error {
		s, err := v.text()
		if err != nil {
			return err
		}
		if *into, err = parse(s); err != nil {
			return v.faultf("%v", err)
		}
		return nil
	}}
}

// mapping binds a section. One with nothing in it is as good as absent.
func mapping(fields ...field) binding {
	return binding{fields: fields, read: func(v value) error {
		entries, err := v.entries()
		if err != nil {
			return err
		}
		for _, e := range entries {
			f, ok := findField(fields, e.name)
			if !ok {
				return v.keyFault(e.name, "not known", "is not a known key: %s", suggestKey(fields, e.name)).onLine(e.line)
			}
			if err := f.read(v.child(e.node, joined(".", v.key, e.name), e.line)); err != nil {
				return err
			}
		}
		for _, f := range fields {
			if f.required && !slices.ContainsFunc(entries, func(e entry) bool { return e.name == f.name }) {
				return v.faultf("needs the key %s", f.name)
			}
		}
		return nil
	}}
}

func findField(fields []field, name string) (field, bool) {
	if i := slices.IndexFunc(fields, func(f field) bool { return f.name == name }); i >= 0 {
		return fields[i], true
	}
	return field{}, false
}

// shorthand binds a mapping for which a single value stands for its first key.
func shorthand(fields ...field) binding {
	full := mapping(fields...)
	return binding{fields: fields, read: func(v value) error {
		if v.node.Kind == yaml.ScalarNode {
			return fields[0].read(v)
		}
		return full.read(v)
	}}
}

// listOf binds a list, which replaces the default. A single value stands for a list of one.
func listOf[T any](into *[]T, item func(*T) binding) binding {
	return binding{item: func() binding { return item(new(T)) }, read: func(v value) error {
		*into = nil
		add := func(v value) error {
			if isNull(v.node) && v.node.Value == "" {
				return v.faultf("is an empty entry: fill it in, or remove the dash")
			}
			var t T
			err := item(&t).read(v)
			*into = append(*into, t)
			return err
		}
		switch {
		case isNull(v.node):
			return nil
		case v.node.Kind == yaml.ScalarNode:
			return add(v)
		case v.node.Kind == yaml.MappingNode:
			return v.wrongKind("a list: start each entry with a dash")
		}
		for i, n := range v.node.Content {
			if err := add(v.child(n, indexed(v.key, i), n.Line)); err != nil {
				return err
			}
		}
		return nil
	}}
}

// scalars binds a list of single values.
func scalars[T any](into *[]T, parse func(string) (T, error)) binding {
	return listOf(into, func(t *T) binding { return scalar(t, parse) })
}

// then adds a step that runs once b is read. The keys in its errors are relative to b.
func (b binding) then(finish func() error) binding {
	read := b.read
	b.read = func(v value) error {
		if err := read(v); err != nil {
			return err
		}
		return under(v.key, finish())
	}
	return b
}

// nullIsAWord reads an unquoted null as the word, which names a SUCI scheme and a rate.
func (b binding) nullIsAWord() binding {
	read := b.read
	b.read = func(v value) error {
		if isNull(v.node) && strings.EqualFold(v.node.Value, "null") {
			v.node = &yaml.Node{Kind: yaml.ScalarNode, Value: v.node.Value}
		}
		return read(v)
	}
	return b
}

// otherNames are our keys by the names that other tools give them.
var otherNames = map[string]string{"apn": "dnn", "key": "k", "ki": "k", "supi": "imsi", "nssai": "slices"}

// suggestKey is the remedy for an unknown key.
func suggestKey(fields []field, name string) string {
	if strings.ContainsAny(name, ":= ") {
		return "put a colon and a space between a key and its value"
	}
	var names []string
	nearest, least := "", min(len(name)/3, 3)+1
	for _, f := range fields {
		names = append(names, f.name)
		if f.name == otherNames[folded(name)] {
			nearest, least = f.name, 0
		} else if d := editDistance(folded(name[:min(len(name), 64)]), folded(f.name)); d < least {
			nearest, least = f.name, d
		}
	}
	for _, f := range fields {
		if _, ok := findField(f.fields, name); ok && least > 0 {
			return "indent it under " + f.name
		}
	}
	if nearest != "" {
		return "did you mean " + nearest + "?"
	}
	return "the keys here are " + strings.Join(names, ", ")
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-2][j-2])
			default:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}
