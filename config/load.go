package config

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"

	"go.yaml.in/yaml/v3"
)

// Load reads a config file: ours (docs/config.md), or a UE's of UERANSIM, srsRAN or OAI. What our file
// leaves out is as in Default. The error is an *Error.
func Load(path string) (Config, error) {
	f, err := LoadFile(path)
	return f.Config, err
}

// Parse is Load for a file that has been read. Errors call it name.
func Parse(name string, data []byte) (Config, error) {
	f, err := ParseFile(name, data)
	return f.Config, err
}

// File is a Config that remembers where each setting stood. With no file, use File{Config: Default()}.
type File struct {
	Config
	Format Format
	// Ignored is every setting of another program's file that has no effect here.
	Ignored []Ignored
	// Warnings name the settings of such a file that do not do here what their writer
	// would expect. Each is a line for the user.
	Warnings []string

	name   string
	onDisk bool
	root   *yaml.Node
	lines  map[string]int    // by key path, as the file spells it
	names  map[string]string // another program's keys, by ours
	// noRadio says why another program's file does not give a whole radio.
	noRadio *Error
	flags   Overrides
}

// LoadFile is Load for a caller that reports warnings, or finds faults of its own later.
func LoadFile(path string) (File, error) {
	data, err := readBounded(path)
	if err != nil {
		return File{}, &Error{File: path, Cause: "cannot be read: " + withoutPath(err).Error(), Err: err}
	}
	return File{name: path, onDisk: true}.parse(data)
}

func withoutPath(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}

// readRegular is for a file that another names, which must not make the reader wait.
func readRegular(path string) ([]byte, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("not a regular file")
	}
	return readBounded(path)
}

// readBounded stops one octet past the limit, as the path may name an endless device.
func readBounded(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, maxFileSize+1))
}

// ParseFile is LoadFile for a file that has been read. It follows no @include of an OAI file.
func ParseFile(name string, data []byte) (File, error) { return File{name: name}.parse(data) }

func (f File) parse(data []byte) (File, error) {
	f.Config, f.lines = Default(), map[string]int{}
	if err := f.read(data); err != nil {
		return File{}, f.place(asError(err))
	}
	if err := f.Validate(); err != nil {
		return File{}, f.blame(asError(err))
	}
	return f, nil
}

func (f *File) read(data []byte) error {
	source, err := decodeText(data)
	if err != nil {
		return err
	}
	switch {
	case iniMark.MatchString(source):
		return f.readSrsUE(source)
	case libconfigMark.MatchString(source):
		return f.readOAI(func(s *settings) error { return s.readLibconfig(source) })
	}
	if f.root, err = parseDocument(source); err != nil || f.root == nil {
		return err
	}
	top := value{node: f.root, line: f.root.Line, lines: f.lines}
	if oai, err := isOAI(top); err != nil {
		return err
	} else if oai {
		return f.readOAI(func(s *settings) error { return s.readYAML(top) })
	}
	if ueransim, err := isUERANSIM(top); err != nil {
		return err
	} else if ueransim {
		return f.readUERANSIM(top)
	}
	return configKeys(&f.Config).read(top)
}

// ErrorAt makes an *Error of a fault that the caller found in a setting, such as "radio" or "at".
// It names the flag if Apply set the value, and else the file and line.
func (f *File) ErrorAt(key string, err error) error {
	if key == "radio" && f.noRadio != nil && f.flags.Radio == nil {
		return f.place(new(*f.noRadio))
	}
	return f.blame(&Error{Key: key, Cause: "cannot be used: " + err.Error(), Err: err})
}

// blame gives a fault in one of our keys the place that its value came from.
func (f *File) blame(e *Error) *Error {
	if flag := f.flags.flagFor(e.Key); flag != "" {
		e.Key = flag
		return e
	}
	e.Key = cmp.Or(f.names[e.Key], e.Key)
	return f.place(e)
}

// place adds the file and line. A key that is not in the file takes the line of its section.
func (f *File) place(e *Error) *Error {
	e.File = cmp.Or(e.File, f.name)
	for key := e.Key; e.Line == 0 && key != ""; key = parentKey(key) {
		e.Line = f.lines[key]
	}
	return e
}
