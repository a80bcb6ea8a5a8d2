package config

import (
	"strings"
	"testing"
	"time"
)

func TestRNATimerMustBeOneThatRRCCanSend(t *testing.T) {
	for _, d := range []time.Duration{0, 5 * time.Minute, 12 * time.Hour, Never} {
		if err := (Network{RNATimer: d}).Validate(); err != nil {
			t.Error(err)
		}
	}
	for _, d := range []time.Duration{7 * time.Minute, 301 * time.Second, -time.Hour} {
		if err := (Network{RNATimer: d}).Validate(); err == nil || !strings.Contains(err.Error(), "network.rna_timer") {
			t.Errorf("%v gives %v", d, err)
		}
	}
}
