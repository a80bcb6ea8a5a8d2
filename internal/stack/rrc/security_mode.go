package rrc

import (
	"errors"
	"fmt"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/trace"
)

// nccModulus is the range of the next hop chaining count.
const nccModulus = 8

// keyChain is an AS security context (TS 33.501 6.9.2.1.1). A change makes a new value, so the
// old one is there to go back to.
type keyChain struct {
	kamf, kgnb security.Key
	// nh is the last next hop key, or the initial KgNB while there has been none.
	nh   security.Key
	ncc  nrrrc.NextHopChainingCount
	keys link.Keys
}

func newKeyChain(root KeyReq, nea security.NEA, nia security.NIA) keyChain {
	kgnb := security.KgNB(root.KAMF, root.Count)
	return keyChain{kamf: root.KAMF, kgnb: kgnb, nh: kgnb, keys: link.NewKeys(kgnb, nea, nia)}
}

// next is the context for a cell: derived horizontally if the count stays, and else vertically
// (TS 33.501 6.9.2.3.4).
func (k keyChain) next(ncc nrrrc.NextHopChainingCount, cell link.CellID) keyChain {
	from := k.kgnb
	for k.ncc != ncc%nccModulus {
		k.nh, k.ncc = security.NH(k.kamf, k.nh), (k.ncc+1)%nccModulus
		from = k.nh
	}
	k.kgnb = security.KNGRANStar(from, cell.PCI, cell.ARFCN)
	k.keys = link.NewKeys(k.kgnb, k.keys.NEA, k.keys.NIA)
	return k
}

// algorithms checks the network's choice against what the UE has offered.
func (r *Layer) algorithms(c nrrrc.SecurityAlgorithmConfig) (security.NEA, security.NIA, error) {
	switch {
	case r.root == nil:
		return 0, 0, errors.New("NAS has no security context")
	case c.IntegrityProtAlgorithm == nil:
		return 0, 0, errors.New("it names no integrity algorithm")
	case c.CipheringAlgorithm > nrrrc.CipheringAlgorithm(security.NEA3) || *c.IntegrityProtAlgorithm > nrrrc.IntegrityProtAlgorithm(security.NIA3):
		return 0, 0, errors.New("it names an algorithm of a later release")
	}
	nea, nia := security.NEA(c.CipheringAlgorithm), security.NIA(*c.IntegrityProtAlgorithm)
	switch offered := r.root.Capability; {
	case nia == security.NIA0 && !r.root.Unauthenticated:
		return 0, 0, errors.New("NIA0 is for unauthenticated emergency sessions only (TS 38.331 5.3.1.2)")
	case !offered.EA().Has(nas.Algorithm(nea)) || !offered.IA().Has(nas.Algorithm(nia)):
		return 0, 0, fmt.Errorf("the UE did not offer %v with %v; see security in the config", nea, nia)
	}
	return nea, nia, nil
}

// onSecurityMode is TS 38.331 5.3.4.3.
func (r *Layer) onSecurityMode(m *nrrrc.SecurityModeCommand, ind link.DataInd) bool {
	ies := m.CriticalExtensions.SecurityModeCommand
	if ies == nil || r.secure {
		return false
	}
	var chain keyChain
	nea, nia, err := r.algorithms(ies.SecurityConfigSMC.SecurityAlgorithmConfig)
	if err == nil {
		if chain = newKeyChain(*r.root, nea, nia); !ind.Unverified.Verify(chain.keys, ind.PDU) {
			err = errors.New("its MAC-I does not verify")
		}
	}
	if err != nil {
		r.Trace.Emit(trace.Notice{Text: "rejected the gNB's security mode command: " + err.Error()})
		r.sendDCCH(nrrrc.ULDCCHMessageTypeC1{SecurityModeFailure: &nrrrc.SecurityModeFailure{
			RRCTransactionIdentifier: m.RRCTransactionIdentifier,
			CriticalExtensions:       nrrrc.SecurityModeFailureCriticalExtensions{SecurityModeFailure: &nrrrc.SecurityModeFailureIEs{}},
		}})
		return true
	}
	r.Link.Send(link.SecurityReq{Keys: chain.keys, Send: link.IntegrityOnly})
	r.sendDCCH(nrrrc.ULDCCHMessageTypeC1{SecurityModeComplete: &nrrrc.SecurityModeComplete{
		RRCTransactionIdentifier: m.RRCTransactionIdentifier,
		CriticalExtensions:       nrrrc.SecurityModeCompleteCriticalExtensions{SecurityModeComplete: &nrrrc.SecurityModeCompleteIEs{}},
	}})
	r.protect(chain)
	r.Trace.Emit(trace.SecurityMode{Layer: trace.RRC, Ciphering: nea.String(), Integrity: nia.String()})
	r.evaluateMeasurements()
	return true
}

// protect has the SRBs ciphered and integrity protected with a new context.
func (r *Layer) protect(chain keyChain) {
	r.useKeys(chain)
	r.Link.Send(link.SecurityReq{Keys: chain.keys, Send: link.Ciphered, Receive: link.Ciphered})
}

func (r *Layer) useKeys(chain keyChain) {
	r.secure, r.chain = true, chain
	k := chain.keys
	r.Trace.RevealKeys(trace.SessionKeys{RRCEnc: k.RRCEnc, UPEnc: k.UPEnc, RRCInt: k.RRCInt, UPInt: k.UPInt})
}
