package a5

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/internal/tshark"
	"github.com/ueemu/ueemu/security"
)

func packed(stream []byte) string {
	b := make([]byte, (len(stream)+7)/8)
	for i, bit := range stream {
		b[i/8] |= bit << (7 - i%8)
	}
	return hex.EncodeToString(b)
}

func TestPublishedVectors(t *testing.T) {
	for _, c := range []struct {
		name             string
		stream           Keystream
		downlink, uplink string
	}{
		// That of Briceno, Goldberg and Wagner, whose key has its octets in the other order.
		{"A5/1", a51(Kc{0xef, 0xcd, 0xab, 0x89, 0x67, 0x45, 0x23, 0x12}, 0x134), "534eaa582fe8151ab6e1855a728c00", "24fd35a35d5fb6526d32f906df1ac0"},
		// The first test set of TS 55.217.
		{"A5/3", a53(Kc{0x2b, 0xd6, 0x45, 0x9f, 0x82, 0xc5, 0xbc, 0x00}, 0x24f20f), "889eeaaf9ed1ba1abbd8436232e440", "5ca3406aa244cf69cf047aada2df40"},
	} {
		if down, up := packed(c.stream[:BurstBits]), packed(c.stream[BurstBits:]); down != c.downlink || up != c.uplink {
			t.Errorf("%s gave %s and %s, want %s and %s", c.name, down, up, c.downlink, c.uplink)
		}
	}
}

// oracle asks the installed libosmogsm for the keystream of each line of input, and for c3.
const oracle = `
#include <stdio.h>
int osmo_a5(int n, const unsigned char *key, unsigned fn, unsigned char *dl, unsigned char *ul);
void osmo_auth_c3(unsigned char *kc, const unsigned char *ck, const unsigned char *ik);
int main(void) {
	unsigned char keys[32], kc[8], out[228];
	for (unsigned n, fn; scanf("%u %u", &n, &fn) == 2; puts("")) {
		for (int i = 0; i < 32; i++) scanf("%2hhx", keys + i);
		osmo_auth_c3(kc, keys, keys + 16);
		osmo_a5(n, kc, fn, out, out + 114);
		for (int i = 0; i < 228; i++) printf("%02x", out[i]);
	}
}`

func TestAgainstLibosmocore(t *testing.T) {
	tshark.Need(t, "gcc")
	tshark.Need(t, "osmo-msc") // which brings the library
	libraries, _ := filepath.Glob("/usr/lib/*/libosmogsm.so.*")
	if len(libraries) == 0 {
		t.Skip("libosmogsm is not where Debian puts it")
	}
	program := filepath.Join(t.TempDir(), "oracle")
	build := exec.Command("gcc", "-w", "-o", program, "-xc", "-", "-xnone", libraries[0])
	build.Stdin = strings.NewReader(oracle)
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	source := rand.NewChaCha8([32]byte{})
	var in, want bytes.Buffer
	for i := range 1000 {
		algorithm, frame := []Algorithm{A51, A53}[i%2], uint32(source.Uint64()%(26*51*2048))
		keys := make([]byte, 32)
		_, _ = source.Read(keys)
		_, kc := Convert(security.AKAResult{CK: security.NewSecret(keys[:16]), IK: security.NewSecret(keys[16:])})
		fmt.Fprintf(&in, "%d %d %x\n", algorithm, frame, keys)
		fmt.Fprintf(&want, "%x\n", algorithm.Keystream(kc, frame))
	}
	run := exec.Command(program)
	run.Stdin = &in
	if got, err := run.Output(); err != nil || !bytes.Equal(got, want.Bytes()) {
		t.Errorf("the keystreams differ from libosmocore's (%v)", err)
	}
}

func TestAKeyDoesNotPrint(t *testing.T) {
	if text := fmt.Sprintf("%v %x %d", Kc{0x77}, Kc{0x77}, Kc{0x77}); text != "[Kc] [Kc] [Kc]" {
		t.Error(text)
	}
}
