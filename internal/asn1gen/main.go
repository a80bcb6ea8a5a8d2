// Asn1gen writes Go types for ASN.1 modules, for use with codec/uper.
//
//	go run ./internal/asn1gen -out DIR [-package NAME] FILE
//
// Each module in FILE becomes one file, DIR/module_name.gen.go. The modules share one name
// space. It reads the part of X.680 that 3GPP's RRC specifications use, and refuses the rest
// by line number: tags, SET, character strings, named numbers and bits, information objects,
// and constraints that are extensible, open-ended or unions.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
)

func main() {
	out := flag.String("out", "", "the `folder` to write to")
	pkg := flag.String("package", "", "the package `name` (default: the folder's)")
	flag.Parse()
	if flag.NArg() != 1 || *out == "" {
		fmt.Fprintln(os.Stderr, "usage: asn1gen -out DIR [-package NAME] FILE")
		os.Exit(2)
	}
	if err := run(flag.Arg(0), *out, *pkg); err != nil {
		fmt.Fprintln(os.Stderr, "asn1gen:", err)
		os.Exit(1)
	}
}

func run(path, out, pkg string) error {
	source, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if out, err = filepath.Abs(out); err != nil {
		return err
	}
	if pkg == "" {
		pkg = filepath.Base(out)
	}
	files, err := generate(string(source), pkg)
	if _, ok := errors.AsType[*sourceError](err); ok {
		return fmt.Errorf("%s:%w", path, err)
	} else if err != nil {
		return err
	}
	if err := os.MkdirAll(out, 0o750); err != nil {
		return err
	}
	for _, f := range files {
		if err := os.WriteFile(filepath.Join(out, f.name), f.source, 0o600); err != nil {
			return err
		}
	}
	return nil
}
