package conformance_test

import (
	"fmt"
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/conformance"
)

// A case of your own: a network that is congested, and a subscriber who may ignore that.
func Example() {
	cell := conformance.NRCell(1, 1)
	c := conformance.Case{
		ID: "lab.1", Title: "T3346 and a high priority UE",
		Purposes: []string{"A UE of access class 11 tries again while T3346 runs"},
		Cells:    []conformance.Cell{cell},
		Setup:    func(c *config.Config) { c.UE.USIM.AccessClasses = []int{11} },
		Script: func(t *conformance.T) {
			t.Step("1").Power(cell, conformance.Serving).SwitchOn()
			t.Step("2").Connect(cell, conformance.HighPriority).Expect(cell, conformance.RegistrationRequest(nas.InitialRegistration))
			t.Step("3").Reply(&nas.RegistrationReject{Cause: nas.MMCongestion, T3346: new(nas.NewGPRSTimer(time.Hour))}).Release(cell)
			t.Step("4").TP(1).Connect(cell, conformance.HighPriority).Expect(cell, conformance.RegistrationRequest(nas.InitialRegistration))
			t.Step("5").Register(cell)
		},
	}
	fmt.Println(c.Run(conformance.Options{Seed: 1}).Verdict)

	c.Setup = nil // an ordinary subscriber
	fmt.Println(c.Run(conformance.Options{Seed: 1}).Failure)
	// Output:
	// PASS
	// step 2: expected RRCSetupRequest with establishmentCause highPriorityAccess; got RRCSetupRequest with establishmentCause mo-Signalling
}
