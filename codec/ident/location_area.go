package ident

import "fmt"

// LAI is a location area identity (TS 23.003 4.1). The zero value means none.
type LAI struct {
	PLMN PLMN
	LAC  uint16
}

// DeletedLAC takes the place of a location area code that has been deleted.
const DeletedLAC = 0xfffe

func (l LAI) String() string { return fmt.Sprintf("%v/%d", l.PLMN, l.LAC) }

// TMSI is a subscriber's temporary identity in a location area (TS 23.003 2.4).
type TMSI uint32

// NoTMSI is the value that no network allocates.
const NoTMSI TMSI = 0xffffffff

func (t TMSI) String() string { return fmt.Sprintf("%08x", uint32(t)) }
