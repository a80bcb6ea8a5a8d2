package ident

import "fmt"

// TAC is a 24-bit tracking area code (TS 23.003 19.4.2.3).
type TAC uint32

// TAI is a tracking area identity (TS 23.003 28.6).
type TAI struct {
	PLMN PLMN `json:"plmn"`
	TAC  TAC  `json:"tac"`
}

func (t TAI) String() string { return fmt.Sprintf("%v/%d", t.PLMN, t.TAC) }

// NCI is a 36-bit NR cell identity (TS 23.003 19.6A).
type NCI uint64
