// Package vectors gives tests the public test sets that are kept outside the repository.
package vectors

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

// Hex is octets that a vector file writes as a hex string.
type Hex []byte

// UnmarshalText decodes the hex digits.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

// Load reads one case a line from the named file in ../shared/vectors, beside the
// repository. It skips the test when the file is absent.
func Load[Case any](t testing.TB, name string) []Case {
	t.Helper()
	_, self, _, _ := runtime.Caller(0)
	data, err := os.ReadFile(filepath.Join(filepath.Dir(self), "../../../shared/vectors", name))
	if errors.Is(err, fs.ErrNotExist) {
		t.Skipf("the test set %s is not in ../shared/vectors", name)
	} else if err != nil {
		t.Fatal(err)
	}
	var cases []Case
	for dec := json.NewDecoder(bytes.NewReader(data)); dec.More(); {
		var c Case
		if err := dec.Decode(&c); err != nil {
			t.Fatalf("%s, case %d: %v", name, len(cases)+1, err)
		}
		cases = append(cases, c)
	}
	if len(cases) == 0 {
		t.Fatalf("%s holds no case", name)
	}
	return cases
}
