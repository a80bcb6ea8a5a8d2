package trace

// EPSNAS is a plain EMM or ESM message, and EPSProtected a PDU with a security header.
const (
	EPSNAS       Protocol = "nas-eps_plain"
	EPSProtected Protocol = "nas-eps"
)
