package ue_test

import (
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

func suspended(t *testing.T, edit func(*config.Network)) *rig {
	t.Helper()
	r := attached(t, twoCellsAnd(func(n *config.Network) {
		if n.RNATimer = 5 * time.Minute; edit != nil {
			edit(n)
		}
	}))
	r.suspend()
	return r
}

func (r *rig) answerResume(a gnb.Admission) {
	r.gnb.Script.ResumeRequest = func(uint16, nrrrc.ResumeCause) gnb.Admission {
		r.gnb.Script.ResumeRequest = nil
		return a
	}
}

func (r *rig) bar(categories ...uac.Category) {
	r.changeCell(1, func(c *config.Cell) {
		if c.Barring = nil; categories != nil {
			c.Barring = []config.Barring{{Categories: categories, BarringSet: uac.BarringSet{Time: 16 * time.Second}}}
		}
	})
}

func TestQuietConnectionIsSuspendedAndResumed(t *testing.T) {
	for _, bearer := range []config.Bearer{{}, {UM: true, ShortSN: true, NoIntegrity: true}} {
		r := attached(t, func(c *config.Config) { c.Network.Suspend, c.Network.Bearer = true, bearer })
		for range 10 {
			r.clear()
			r.run(time.Minute)
			r.expectPing()
			expect(t, "the cause", awaitEvent[trace.RRCResumed](r, 0).Cause, "mo-Data")
			r.run(time.Minute)
			expect(t, "a packet's arrival by RAN paging", r.pushes(), true)
			r.expectCategories(7, 0)
			r.expectCount("Service request", 0)
			r.expectCount("rrcResumeRequest", 2)
		}
	}
}

func TestResumeWithTheFullIRNTIInAnotherCell(t *testing.T) {
	r := suspended(t, nil)
	r.gnb.Script.SystemInformation = func(_ uint16, sib1 *nrrrc.SIB1, _ *nrrrc.SystemInformationIEs) {
		sib1.UseFullResumeID = new(nrrrc.True)
	}
	r.changeCell(2, func(c *config.Cell) { c.RSRP = -60 })
	r.run(2 * time.Second)
	r.expectCell(2)
	r.expectCategories() // it is still in its area
	expect(t, "a packet's arrival", r.pushes(), true)
	r.expectCount("rrcResumeRequest1", 1)
	r.expectCount("rrcResume", 1)
}

func TestSignallingResumes(t *testing.T) {
	r := suspended(t, func(n *config.Network) { n.Cells[1].TAC = 2 })
	r.context().Send(&nas.IdentityRequest{IdentityType: nas.IdentityIMEI})
	awaitMessage[*nas.IdentityResponse](r, time.Second)
	r.expectCategories(0)

	r.suspend()
	r.expectAT(`AT+CGDCONT=2,"IP","internet";+CGACT=1,2`, "OK")
	r.expectCategories(7)
	if m := r.uplink()[0].RRCResumeComplete; m == nil || m.CriticalExtensions.RRCResumeComplete.DedicatedNASMessage == nil {
		t.Error("the NAS message did not go in RRCResumeComplete")
	}

	r.suspend()
	r.level(2, -60)
	expect(t, "the update", awaitEvent[trace.Registered](r, 2*time.Second).Type, "mobility")
	r.expectCategories(3) // and no RNA update
	r.expectCount("rrcSetupRequest", 0)

	r.suspend()
	r.expectAT("AT+CFUN=0", "OK")
	expect(t, "the core's registration", r.context().Registered(), false)
}

func TestPeriodicRNAUpdatesTakeThePlaceOfT3512(t *testing.T) {
	r := suspended(t, func(n *config.Network) { n.T3512 = time.Minute })
	r.run(time.Hour)
	r.expectCount("rrcResumeRequest", 12)
	r.expectCount("rrcRelease", 12)
	r.expectCount("Registration request", 0)
	r.expectPing()
	r.expectCount("rrcSetup", 0)
}

func TestRNAUpdateOnLeavingTheArea(t *testing.T) {
	r := attached(t, twoCells)
	r.gnb.Script.Downlink = func(m *nrrrc.DLDCCHMessageTypeC1) {
		if m.RRCRelease != nil { // the cells have no RAN area code, so neither is in this area
			area := m.RRCRelease.CriticalExtensions.RRCRelease.SuspendConfig.RANNotificationAreaInfo
			area.RANAreaConfigList[0].RANArea[0].RANAreaCodeList = []nrrrc.RANAreaCode{1}
		}
	}
	r.suspend()
	r.level(2, -60)
	r.run(time.Minute)
	r.expectCategories(8)
	expect(t, "a packet's arrival", r.pushes(), true)
}

func TestTheGateWhileInactive(t *testing.T) {
	t.Run("data", func(t *testing.T) {
		r := suspended(t, nil)
		r.bar(uac.MOData)
		expect(t, "a barred ping's answer", r.pings(1, gateway, 5*time.Second), false)
		r.expectCount("rrcResumeRequest", 0)
		r.bar()
		r.await("the answer", 20*time.Second, func() bool { return len(r.received) == 1 })
		r.expectCategories(-7, 7)
	})
	t.Run("RNA update", func(t *testing.T) {
		r := suspended(t, nil)
		r.bar(uac.RNAUpdate)
		awaitEvent[trace.AccessCheck](r, 5*time.Minute)
		r.bar()
		r.run(9 * time.Second)
		r.expectCount("rrcResumeRequest", 0)
		r.run(15 * time.Second)
		r.expectCategories(-8, 8)
		r.expectCount("rrcResumeRequest", 1)
	})
	t.Run("paging", func(t *testing.T) {
		r := suspended(t, nil)
		r.bar(uac.MOData, uac.RNAUpdate, uac.MOSignalling)
		expect(t, "a packet's arrival", r.pushes(), true)
		r.expectCategories(0)
		expect(t, "the cause", awaitEvent[trace.RRCResumed](r, 0).Cause, "mt-Access")
	})
}

func TestResumeThatFails(t *testing.T) {
	t.Run("reject", func(t *testing.T) {
		r := suspended(t, nil)
		r.answerResume(gnb.Admission{Reject: true, Wait: 3 * time.Second})
		expect(t, "the ping's answer", r.pings(1, gateway, 4*time.Second), true)
		r.expectTimes("rrcResumeRequest", 0, 3)
		r.expectCount("rrcSetup", 0)
	})
	t.Run("rejected RNA update", func(t *testing.T) {
		r := suspended(t, nil)
		r.answerResume(gnb.Admission{Reject: true, Wait: 3 * time.Second})
		r.run(6 * time.Minute)
		r.expectTimes("rrcResumeRequest", 0, 3)
		r.expectPing()
		r.expectCount("rrcSetup", 0)
	})
	for name, a := range map[string]gnb.Admission{"fallback": {Fallback: true}, "T319": {Ignore: true}} {
		t.Run(name+" with data", func(t *testing.T) {
			r := suspended(t, nil)
			r.answerResume(a)
			expect(t, "the ping's answer", r.pings(1, gateway, 2*time.Second), true)
			r.expectCount("Service request", 1)
			r.expectCount("Registration request", 0)
		})
		t.Run(name+" in an RNA update", func(t *testing.T) {
			r := suspended(t, nil)
			r.answerResume(a)
			expect(t, "the update", awaitEvent[trace.Registered](r, 6*time.Minute).Type, "mobility")
			r.expectPing()
		})
	}
	t.Run("reselection under T302", func(t *testing.T) {
		r := attached(t, twoCells)
		r.gnb.Script.ReleaseWait = 16 * time.Second
		r.suspend()
		r.level(2, -60)
		expectWords(t, awaitEvent[trace.RRCReleased](r, 2*time.Second).Reason, "T302")
		awaitEvent[trace.Registered](r, time.Second)
	})
}

func TestCorePagesAnInactiveUE(t *testing.T) {
	r := suspended(t, nil)
	r.context().Release()
	expect(t, "a packet's arrival", r.pushes(), true)
	expect(t, "the service type", awaitMessage[*nas.ServiceRequest](r, 0).ServiceType, nas.ServiceMobileTerminated)
	r.expectCount("rrcResumeRequest", 0)
}

func TestInactiveUEOutOfCoverage(t *testing.T) {
	r := suspended(t, func(n *config.Network) { n.Cells = n.Cells[:1] })
	r.gnb.Switch(1, false)
	r.run(6 * time.Minute)
	r.gnb.Switch(1, true)
	r.run(time.Second)
	r.expectCategories(8)
	r.expectCount("rrcRelease", 1)

	r.gnb.Switch(1, false)
	r.run(time.Hour)
	expect(t, "the core's connection", r.context().Connected(), false)
	r.gnb.Switch(1, true)
	awaitEvent[trace.Registered](r, time.Second)
	r.expectPing()
}

func TestPacketsThatRaceWithAReleaseOrSuspension(t *testing.T) {
	for _, end := range []func(*rig){func(r *rig) { r.context().Release() }, func(r *rig) { r.must(r.gnb.Suspend(r.context())) }} {
		for delay := time.Duration(0); delay < 80*time.Millisecond; delay += 10 * time.Millisecond {
			r := attached(t, nil)
			end(r)
			r.await("RRCRelease", time.Second, func() bool { return len(r.times("rrcRelease")) > 0 })
			r.run(delay)
			r.expectPing()
		}
	}
}

func TestRANPagingFollowsTheGUTIThatTheUEHolds(t *testing.T) {
	r := attached(t, nil)
	alter(r, func(cmd *nas.ConfigurationUpdateCommand) { cmd.GUTI = nil })
	r.context().UpdateConfiguration(&nas.ConfigurationUpdateCommand{}, true)
	r.idle()
	r.expectPing()
	r.must(r.gnb.Suspend(r.context()))
	r.run(time.Second)
	down := udp(gateway, r.session(1).IPv4, 9, "down")
	r.core.FromHost([]*packet.Buffer{packet.From(down)})
	expect(t, "the packet's arrival", r.awaitPacket(down, 10*time.Second), true)
}
