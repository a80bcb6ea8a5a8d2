package security

import (
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
)

// KDF is the key derivation function of TS 33.220 B.2. The functions below are its uses
// in TS 33.501 Annex A; snn is the serving network name.
func KDF(key []byte, fc byte, params ...[]byte) Key {
	s := []byte{fc}
	for _, p := range params {
		s = binary.BigEndian.AppendUint16(append(s, p...), uint16(len(p)))
	}
	h := hmac.New(sha256.New, key)
	h.Write(s)
	return Key(h.Sum(nil))
}

func be16(v uint16) []byte { return binary.BigEndian.AppendUint16(nil, v) }
func be32(v uint32) []byte { return binary.BigEndian.AppendUint32(nil, v) }

// low128 is the 128 least significant bits.
func (k Key) low128() [16]byte { return [16]byte(k[16:]) }

func (r AKAResult) ckIK() []byte { return slices.Concat(r.CK.Reveal(), r.IK.Reveal()) }

// KAUSF derives the home network's key in 5G AKA (A.2).
func KAUSF(r AKAResult, snn string, autn AUTN) Key {
	return KDF(r.ckIK(), 0x6a, []byte(snn), autn[:6])
}

// CKIKPrime derives CK' and IK' for EAP-AKA' (A.3, TS 33.402 A.2).
func CKIKPrime(r AKAResult, snn string, autn AUTN) (ckPrime, ikPrime Key128) {
	k := KDF(r.ckIK(), 0x20, []byte(snn), autn[:6])
	return Key128(k[:16]), Key128(k[16:])
}

// RESStar derives RES*, or XRES* from a vector (A.4).
func RESStar(r AKAResult, snn string, rand RAND) [16]byte {
	return KDF(r.ckIK(), 0x6b, []byte(snn), rand[:], r.RES).low128()
}

// HRESStar derives HRES* or HXRES* (A.5).
func HRESStar(rand RAND, resStar [16]byte) [16]byte {
	return Key(sha256.Sum256(slices.Concat(rand[:], resStar[:]))).low128()
}

// KSEAF derives the anchor key (A.6).
func KSEAF(kausf Key, snn string) Key { return KDF(kausf[:], 0x6c, []byte(snn)) }

// KAMF derives the root of a NAS security context (A.7).
func KAMF(kseaf Key, supi ident.IMSI, abba []byte) Key {
	return KDF(kseaf[:], 0x6d, []byte(supi), abba)
}

// algorithmKeys is A.8, and TS 33.401 A.7. An integrity key's distinguisher follows its ciphering key's.
func (s system) algorithmKeys(parent Key, distinguisher byte, nea NEA, nia NIA) (enc, integrity Key128) {
	return KDF(parent[:], s.algorithmFC, []byte{distinguisher}, []byte{byte(nea)}).low128(),
		KDF(parent[:], s.algorithmFC, []byte{distinguisher + 1}, []byte{byte(nia)}).low128()
}

// NASKeys derives KNASenc and KNASint (A.8).
func NASKeys(kamf Key, nea NEA, nia NIA) (enc, integrity Key128) {
	return system5GS.algorithmKeys(kamf, 1, nea, nia)
}

// RRCKeys derives KRRCenc and KRRCint (A.8).
func RRCKeys(kgnb Key, nea NEA, nia NIA) (enc, integrity Key128) {
	return system5GS.algorithmKeys(kgnb, 3, nea, nia)
}

// UPKeys derives KUPenc and KUPint (A.8).
func UPKeys(kgnb Key, nea NEA, nia NIA) (enc, integrity Key128) {
	return system5GS.algorithmKeys(kgnb, 5, nea, nia)
}

// KgNB derives the root of an AS security context on 3GPP access (A.9).
func KgNB(kamf Key, ul NASCount) Key { return KDF(kamf[:], 0x6e, be32(uint32(ul)), []byte{1}) }

// NH derives the next hop key from the initial KgNB, and after that from the last NH (A.10).
func NH(kamf, syncInput Key) Key { return KDF(kamf[:], 0x6f, syncInput[:]) }

// KNGRANStar derives a target gNB's key from the current KgNB or a fresh NH (A.11).
// arfcn is that of the target cell's SSB.
func KNGRANStar(kgnbOrNH Key, pci uint16, arfcn uint32) Key {
	return KDF(kgnbOrNH[:], 0x70, be16(pci), be32(arfcn)[1:])
}

// KAMFPrime derives KAMF' horizontally (A.13): in idle mode from the Uplink COUNT of the
// registration request, and in a handover from the Downlink COUNT.
func KAMFPrime(kamf Key, dir Direction, count NASCount) Key {
	return KDF(kamf[:], 0x72, []byte{byte(dir)}, be32(uint32(count)))
}

// SoRMACAUSF computes SoR-MAC-IAUSF (A.17). list is the container after its octet 22.
func SoRMACAUSF(kausf Key, header byte, counter uint16, list []byte) [16]byte {
	params := [][]byte{{header}, be16(counter)}
	if len(list) > 0 {
		params = append(params, list)
	}
	return KDF(kausf[:], 0x77, params...).low128()
}

// SoRMACUE computes SoR-MAC-IUE, which acknowledges steering of roaming (A.18).
func SoRMACUE(kausf Key, counter uint16) [16]byte {
	return KDF(kausf[:], 0x78, []byte{1}, be16(counter)).low128()
}

// UPUMACAUSF computes UPU-MAC-IAUSF (A.19). list is the container after its octet 22.
func UPUMACAUSF(kausf Key, counter uint16, list []byte) [16]byte {
	return KDF(kausf[:], 0x7b, list, be16(counter)).low128()
}

// UPUMACUE computes UPU-MAC-IUE, which acknowledges a UE parameters update (A.20).
func UPUMACUE(kausf Key, counter uint16) [16]byte {
	return KDF(kausf[:], 0x7c, []byte{1}, be16(counter)).low128()
}

// EAPKeys is the keys of an EAP-AKA' run (RFC 5448 3.3).
type EAPKeys struct {
	KEncr     Key128
	KAut, KRe Key
	MSK, EMSK [2]Key // 512 bits each
}

// NewEAPKeys derives them. In 5G the identity is the IMSI's digits (TS 33.501 F.3).
func NewEAPKeys(ckPrime, ikPrime Key128, identity string) EAPKeys {
	// PRF' is HKDF-Expand, which fails only on an output far longer than this.
	mk, _ := hkdf.Expand(sha256.New, slices.Concat(ikPrime[:], ckPrime[:]), "EAP-AKA'"+identity, 208)
	return EAPKeys{
		KEncr: Key128(mk), KAut: Key(mk[16:]), KRe: Key(mk[48:]),
		MSK:  [2]Key{Key(mk[80:]), Key(mk[112:])},
		EMSK: [2]Key{Key(mk[144:]), Key(mk[176:])},
	}
}

// KAUSF is the most significant half of EMSK (TS 33.501 6.1.3.1).
func (k EAPKeys) KAUSF() Key { return k.EMSK[0] }
