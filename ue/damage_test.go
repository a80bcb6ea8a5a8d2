package ue_test

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ueemu/ueemu/ue"
)

// content is what a state file says, whatever its layout and the case of its top keys.
func content(data []byte) (c struct{ USIM, NAS any }) {
	_ = json.Unmarshal(data, &c) // what does not parse has no content
	return c
}

func TestDamageToTheStateNeverPassesUnnoticed(t *testing.T) {
	r := attached(t, withState(t))
	r.must(r.ue.Close())
	good, random, refused := stateFile(r), rand.New(rand.NewPCG(1, 1)), 0
	for range 500 {
		bad, at := bytes.Clone(good), random.IntN(len(good))
		switch random.IntN(4) {
		case 0:
			bad = bad[:at]
		case 1:
			clear(bad[at:min(len(bad), at+512)])
		default:
			bad[at] ^= 1 << random.IntN(8)
		}
		r.must(os.WriteFile(statePath(r), bad, 0o600))
		if err := ue.CheckState(r.config.UE); err != nil {
			refused++
			expectWords(t, err.Error(), statePath(r), "move it away")
		} else if diff := cmp.Diff(content(good), content(bad)); diff != "" {
			t.Fatalf("this damage was accepted:\n%s", diff)
		}
	}
	t.Logf("%d of 500 refused", refused)

	// An editor's line ends and indentation are no damage.
	r.must(os.WriteFile(statePath(r), []byte("\ufeff"+strings.NewReplacer("\n", "\r\n", "  ", "\t").Replace(string(good))), 0o600))
	r.must(ue.CheckState(r.config.UE))
}
