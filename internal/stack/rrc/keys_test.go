package rrc

import (
	"encoding/hex"
	"testing"

	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/security"
)

func key(t *testing.T, digits string) security.Key {
	b, err := hex.DecodeString(digits)
	if err != nil {
		t.Fatal(err)
	}
	return security.Key(b)
}

// The values are those of srsRAN Project's security tests.
func TestKeysAgreeWithSrsRAN(t *testing.T) {
	from := key(t, "c4c7bc798ab94e3d354cd6608e79aa92f5569df46519507850051e36f018ca5f")
	want := key(t, "82fe5b109099321225a953633c4fec579051652b77f472b33840127bdfa7a655")
	// Its ARFCN of 561 is in no NR band, and takes two octets there. A real one takes three, there and here.
	star := func(arfcn ...byte) security.Key { return security.KDF(from[:], 0x70, []byte{0, 32}, arfcn) }
	if star(0x02, 0x31) != want || (keyChain{kgnb: from}).next(0, link.CellID{PCI: 32, ARFCN: 0x09a734}).kgnb != star(0x09, 0xa7, 0x34) {
		t.Error("the horizontal derivation differs")
	}
	// Its VarShortMAC-Input, 00 40 00 00 00 01 18 04, is PCI 1, cell identity 0 and C-RNTI 0x4601.
	whole := key(t, "534208f43b924efb677d95f93dbcbcb05c2cc2fda0f318a1e0ce35b9db5e80a5")
	if mac := rrcmsg.ShortMAC(link.Keys{NIA: security.NIA2, RRCInt: security.Key128(whole[16:])}, 1, 0x4601, 0); mac != 0xc218 {
		t.Errorf("shortMAC-I is %#x", mac)
	}
}

func TestVerticalDerivationCatchesUpAndWraps(t *testing.T) {
	root, cell := KeyReq{KAMF: security.Key{1}, Count: 3}, link.CellID{PCI: 7, ARFCN: 632628}
	nh := []security.Key{security.KgNB(root.KAMF, 3)}
	for i := range 9 {
		nh = append(nh, security.NH(root.KAMF, nh[i]))
	}
	// A horizontal step in between must not disturb the chain of next hops.
	chain := newKeyChain(root, security.NEA2, security.NIA2).next(0, cell).next(6, cell)
	if chain.kgnb != security.KNGRANStar(nh[6], 7, 632628) || chain.next(6, cell).next(1, cell).kgnb != security.KNGRANStar(nh[9], 7, 632628) {
		t.Error("the key is not that of the next hop with the signalled count")
	}
}
