package nas5gmm

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/trace"
)

// onSecurityModeCommand is 5.4.2.3. plain is the message inside pdu, not yet verified.
func (m *Entity) onSecurityModeCommand(pdu, plain []byte) {
	msg, _ := m.decode(plain)
	cmd, ok := msg.(*nas.SecurityModeCommand)
	if !ok || m.switchingOff {
		m.config.Trace.Drop(trace.MM, "only a security mode command may name a new context")
		return
	}
	if cmd.EAPMessage != nil {
		m.onEAPResult(cmd.EAPMessage, cmd.ABBA)
	}
	next, err := m.contextFor(cmd)
	if err == nil {
		_, _, err = next.Unprotect(pdu)
	}
	cause := nas.MMSecurityModeRejected
	if err == nil && !bytes.Equal(cmd.ReplayedUESecurityCapability, m.config.Capability) {
		cause, err = nas.MMUESecurityCapabilitiesMismatch, errors.New("it does not replay the UE's security capability")
	}
	if err != nil { // 5.4.2.5
		m.notice("rejected the security mode command: " + err.Error())
		m.send(&nas.SecurityModeReject{Cause: cause})
		return
	}

	hadContext := m.context != nil
	m.context, m.ksi, m.mappedKSI, m.partial, m.secure = next, cmd.NgKSI.Value, cmd.NgKSI.Mapped, nil, true
	m.eps.algorithms = cmp.Or(cmd.EPSAlgorithms, m.eps.algorithms)
	m.forgetChallenge()
	m.t3519.Stop()
	if m.state == registered {
		m.t3540.Stop()
	}
	nea, nia := next.Algorithms()
	m.config.Trace.Emit(trace.SecurityMode{Layer: trace.MM, Ciphering: nea.String(), Integrity: nia.String()})

	complete := &nas.SecurityModeComplete{}
	if cmd.IMEISVRequest != nil && *cmd.IMEISVRequest {
		complete.IMEISV = &m.config.IMEISV
	}
	if more := cmd.AdditionalSecurityInformation; m.guardTime() > 0 && (!hadContext || more != nil && more.RINMR) {
		complete.NASMessageContainer = m.initial
	}
	m.offerKey()
	m.sendAs(security.IntegrityProtectedCipheredNewContext, complete)
}

// checkAlgorithms holds the network's choice against what the UE has offered, which is the same in 5GS and EPS.
func (m *Entity) checkAlgorithms(a nas.SecurityAlgorithms) (nea security.NEA, nia security.NIA, err error) {
	nea, nia = security.NEA(a.Ciphering), security.NIA(a.Integrity)
	switch null := nia == security.NIA0; {
	case null && !m.forEmergency && m.sm.Emergency() == 0:
		err = errors.New("NIA0 is for emergency services only (TS 24.501 5.4.2.3); put another first in the core's integrity order")
	case !m.config.Capability.EA().Has(a.Ciphering) || !null && !m.config.Capability.IA().Has(a.Integrity):
		err = fmt.Errorf("the UE did not offer %v with %v; see security in the config", nea, nia)
	}
	return nea, nia, err
}

// contextFor builds the context that a command names, leaving the current one as it is.
func (m *Entity) contextFor(cmd *nas.SecurityModeCommand) (*security.NASContext, error) {
	nea, nia, err := m.checkAlgorithms(cmd.Algorithms)
	if err == nil && cmd.EPSAlgorithms != nil && m.eps.capable {
		_, _, err = m.checkAlgorithms(*cmd.EPSAlgorithms)
	}
	horizontal := cmd.AdditionalSecurityInformation != nil && cmd.AdditionalSecurityInformation.HDP
	switch {
	case err != nil:
		return nil, err
	case nia == security.NIA0 && nea == security.NEA0 && cmd.NgKSI.Value == 0:
		var kamf security.Key // an unauthenticated emergency: any key serves
		m.config.Random.Fill(kamf[:])
		return security.NewNASContext(security.UE, kamf, nea, nia)
	case cmd.NgKSI.Mapped:
		return m.mappedContext(cmd.NgKSI, nea, nia)
	case m.partial != nil && m.partial.ksi == cmd.NgKSI.Value:
		return security.NewNASContext(security.UE, m.partial.kamf, nea, nia)
	case m.context == nil || m.mappedKSI || m.ksi != cmd.NgKSI.Value:
	case horizontal:
		return security.NewNASContext(security.UE, security.KAMFPrime(m.context.KAMF(), security.Uplink, m.initialCount), nea, nia)
	default:
		return m.context.WithAlgorithms(nea, nia)
	}
	return nil, fmt.Errorf("the UE has no key with ngKSI %d", cmd.NgKSI.Value)
}
