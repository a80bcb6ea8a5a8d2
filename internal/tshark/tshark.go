// Package tshark lets tests ask Wireshark what it makes of a capture.
package tshark

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Need skips the test if a program is not installed. In CI, where it should be, it fails the test.
func Need(t testing.TB, program string) {
	t.Helper()
	if _, err := exec.LookPath(program); err != nil && os.Getenv("CI") != "" {
		t.Fatal(err)
	} else if err != nil {
		t.Skipf("%s is not installed", program)
	}
}

// Run runs tshark on a capture, with none of the user's preferences, and returns its output.
func Run(t testing.TB, capture []byte, args ...string) string {
	t.Helper()
	Need(t, "tshark")
	dir := t.TempDir()
	file := filepath.Join(dir, "capture")
	if err := os.WriteFile(file, capture, 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command("tshark", append([]string{"-n", "-r", file}, args...)...) //nolint:gosec // the arguments are a test's
	cmd.Env = append(os.Environ(), "WIRESHARK_CONFIG_DIR="+dir)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("tshark: %v\n%s", err, &stderr)
	}
	return string(out)
}

// Fields returns a row for each packet, with a column for each field. options go before the fields.
func Fields(t testing.TB, capture []byte, options []string, fields ...string) (rows [][]string) {
	t.Helper()
	args := append([]string{"-T", "fields"}, options...)
	for _, f := range fields {
		args = append(args, "-e", f)
	}
	for line := range strings.Lines(Run(t, capture, args...)) {
		rows = append(rows, strings.Split(strings.TrimSuffix(line, "\n"), "\t"))
	}
	return rows
}
