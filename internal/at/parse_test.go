package at

import (
	"slices"
	"strings"
	"testing"
)

// FuzzScanner checks that the scanner advances, that an extended command survives being written
// out and read again, and that any text survives quote.
func FuzzScanner(f *testing.F) {
	// The first is modelled on figure 2 of TS 27.007.
	for _, seed := range []string{"E1 V=12; +CMD1; +CMD2=,,15; +CMD2?; +CMD2=?", `+A="x;\22 y",b1,""`, "&F0S03=13D*99#;H"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, body string) {
		if v, err := (&scanner{rest: string(quote(body))}).value(); err != nil || v.text != body {
			t.Errorf("%s reads back as %q, %v", quote(body), v.text, err)
		}
		for s := (&scanner{rest: body}); s.more(); {
			before := len(s.rest)
			in, err := s.next()
			if err != nil {
				return
			}
			if len(s.rest) >= before {
				t.Fatalf("stuck at %q", s.rest)
			}
			if in.form != formSet || !strings.HasPrefix(in.name, "+") {
				continue
			}
			var fields []field
			for _, v := range in.values {
				if v.quoted {
					fields = append(fields, quote(v.text))
				} else {
					fields = append(fields, field(v.text))
				}
			}
			again, err := (&scanner{rest: in.name + "=" + string(join(fields))}).next()
			if err != nil || again.name != in.name || !slices.Equal(again.values, in.values) {
				t.Errorf("%+v reads back as %+v, %v", in, again, err)
			}
		}
	})
}
