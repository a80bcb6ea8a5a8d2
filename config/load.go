package config

import (
	"errors"
	"io"
	"io/fs"
	"os"
)

// Load reads a config file: ours (docs/config.md), or a UERANSIM UE file. What the file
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
	// Warnings name the settings of a UERANSIM file that do not do here what their writer
	// would expect. Each is a line for the user.
	Warnings []string

	name     string
	ueransim bool
	lines    map[string]int // by key path, as the file spells it
	flags    Overrides
}

// LoadFile is Load for a caller that reports warnings, or finds faults of its own later.
func LoadFile(path string) (File, error) {
	data, err := readBounded(path)
	if err != nil {
		reason := err
		if e, ok := errors.AsType[*fs.PathError](err); ok {
			reason = e.Err
		}
		return File{}, &Error{File: path, Cause: "cannot be read: " + reason.Error(), Err: err}
	}
	return ParseFile(path, data)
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

// ParseFile is LoadFile for a file that has been read.
func ParseFile(name string, data []byte) (File, error) {
	f := File{Config: Default(), name: name, lines: map[string]int{}}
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
	root, err := parseDocument(source)
	if err != nil || root == nil {
		return err
	}
	top := value{node: root, line: root.Line, lines: f.lines}
	if f.ueransim, err = isUERANSIM(top); err != nil {
		return err
	}
	if f.ueransim {
		return f.readUERANSIM(top)
	}
	return configKeys(&f.Config).read(top)
}

// ErrorAt makes an *Error of a fault that the caller found in a setting, such as "radio" or "at".
// It names the flag if Apply set the value, and else the file and line.
func (f *File) ErrorAt(key string, err error) error {
	return f.blame(&Error{Key: key, Cause: "cannot be used: " + err.Error(), Err: err})
}

// blame gives a fault in one of our keys the place that its value came from.
func (f *File) blame(e *Error) *Error {
	if flag := f.flags.flagFor(e.Key); flag != "" {
		e.Key = flag
		return e
	}
	if f.ueransim {
		e.Key = ueransimKey(e.Key)
	}
	return f.place(e)
}

// place adds the file and line. A key that is not in the file takes the line of its section.
func (f *File) place(e *Error) *Error {
	e.File = f.name
	for key := e.Key; e.Line == 0 && key != ""; key = parentKey(key) {
		e.Line = f.lines[key]
	}
	return e
}
