package fleet_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/fleet"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/ue"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// rig is a fleet that has been started on the built-in network, in virtual time.
type rig struct {
	*fleet.Fleet
	clock   *loop.Virtual
	network *sim.Network
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func rosterOf(t testing.TB, settings string) *config.Roster {
	t.Helper()
	file, err := config.ParseFile("fleet.yaml", []byte(settings))
	check(t, err)
	roster, err := file.Roster()
	check(t, err)
	return roster
}

func newRig(t testing.TB, settings string, shard ...fleet.Shard) *rig {
	t.Helper()
	roster, r := rosterOf(t, settings), &rig{clock: loop.NewVirtual()}
	roster.Devices = config.NoDevices
	var err error
	r.network, err = sim.New(roster.Network(), sim.Options{Clock: r.clock, Seed: new(uint64(1))})
	check(t, err)
	t.Cleanup(r.network.Close)
	r.Fleet, err = fleet.New(roster, fleet.Options{
		UE: ue.Options{Dial: r.network.Dial, Clock: r.clock, Seed: new(uint64(1))}, Shard: append(shard, fleet.Shard{})[0], Step: time.Second,
	})
	check(t, err)
	t.Cleanup(func() { check(t, r.Close()) })
	r.Start()
	return r
}

// finish runs until the fleet says that it is done.
func (r *rig) finish(t *testing.T) fleet.Summary {
	t.Helper()
	done := r.clock.RunUntil(time.Hour, func() bool {
		select {
		case <-r.Done():
			return true
		default:
			return false
		}
	})
	if !done {
		t.Fatalf("the run did not end:\n%v", r.Summary())
	}
	return r.Summary()
}

func expect(t *testing.T, f fleet.Figures, p fleet.Procedure, succeeded, failed uint64) {
	t.Helper()
	if o := f.Outcomes(p); o.Succeeded != succeeded || o.Failed != failed {
		t.Errorf("%v: %d succeeded and %d failed (%v), want %d and %d", p, o.Succeeded, o.Failed, o.Causes, succeeded, failed)
	}
}

func TestUEsComeUpAtTheRate(t *testing.T) {
	s := newRig(t, "fleet: {count: 30, rate: 10, once: on}").finish(t)
	var up []int
	for _, m := range s.Timeline {
		up = append(up, m.Up)
	}
	if fmt.Sprint(up) != "[10 20 30]" || !s.Passed {
		t.Errorf("up by the second: %v\n%v", up, s)
	}
	for _, p := range []fleet.Procedure{fleet.Attach, fleet.Connection, fleet.Registration, fleet.Session} {
		expect(t, s.Figures, p, 30, 0)
	}
	expect(t, s.Figures, fleet.IMSRegistration, 0, 0)
}

func TestEachGroupDoesItsOwn(t *testing.T) {
	s := newRig(t, `
sessions: [{type: ipv4v6}]
fleet:
  count: 20
  once: on
  groups:
    - {name: idle}
    - {name: cyclers, count: 2, cycle: 5s}
    - {name: senders, count: 3, data: {every: 1s, burst: 4, size: 1001}}
    - {name: six, count: 1, data: {every: 1s, to: "2001:db8:cafe::1"}}
    - {name: callers, share: 20%, call: {every: 1s, hold: 2s}}
    - {name: sos, count: 1, ims: off, call: {every: 1s, to: "112", hold: 1s}}
    - {name: writers, count: 5, sms: 1s}
`).finish(t)
	if !s.Passed || len(s.Groups) != 7 || s.Groups[0].UEs.Up != 4 {
		t.Fatal(s)
	}
	expect(t, s.Groups[1].Figures, fleet.Detach, 2, 0)
	expect(t, s.Groups[1].Figures, fleet.Attach, 4, 0)
	expect(t, s.Groups[2].Figures, fleet.Ping, 12, 0)
	expect(t, s.Groups[3].Figures, fleet.Ping, 1, 0)
	expect(t, s.Figures, fleet.Call, 4, 0)
	expect(t, s.Figures, fleet.EmergencyCall, 1, 0)
	expect(t, s.Figures, fleet.CallHold, 5, 0)
	expect(t, s.Figures, fleet.IMSRegistration, 5, 0)
	expect(t, s.Figures, fleet.SMS, 5, 0)
	if s.OctetsReceived != 12*1001+100 || s.Media.Sent != 4*100+50 || s.MostCalls != 5 || s.Calls != 0 {
		t.Error(s)
	}
}

func TestActivitiesKeepTheirRate(t *testing.T) {
	s := newRig(t, "fleet: {count: 10, duration: 100s, groups: [{name: all, data: 1s}]}").finish(t)
	// That is 4.5 standard deviations of a Poisson count.
	if n := s.Outcomes(fleet.Ping).Succeeded; n < 858 || n > 1142 || !s.Passed || s.Elapsed != 100 {
		t.Error(s)
	}
}

func TestLatencyIsThatOfTheLink(t *testing.T) {
	r := newRig(t, "fleet: {count: 3, duration: 20s, groups: [{name: all, data: 2s}]}")
	r.network.Impair(air.Impairment{Delay: 10 * time.Millisecond})
	// A request waits for a grant, so it and its answer cross four times.
	if l := r.finish(t).Outcomes(fleet.Ping).Latency; l.P50 < 40 || l.P50 > 40*1.022 || l.Max < l.P99 {
		t.Errorf("%+v", l)
	}
}

func TestAWrongKeyAndADamagedStateStrikeOneUEEach(t *testing.T) {
	dir := t.TempDir()
	csv := filepath.Join(dir, "list.csv")
	check(t, os.WriteFile(csv, []byte("imsi,k\n001010000000001,\n001010000000002,"+strings.Repeat("ab", 16)+"\n001010000000003,\n001010000000099,\n"), 0o600))
	check(t, os.WriteFile(filepath.Join(dir, "001010000000001.json"), []byte("{"), 0o600))
	for tolerance, passes := range map[string]bool{"74%": false, "75%": true} {
		t.Run(tolerance, func(t *testing.T) {
			s := newRig(t, fmt.Sprintf("{state: %q, fleet: {subscribers: %q, once: on, tolerance: %s}, network: {subscribers: [{count: 3}]}}", dir, csv, tolerance)).finish(t)
			if s.UEs.Up != 1 || s.UEs.Failed != 3 || s.Passed != passes {
				t.Errorf("%v%v", s, s.Faults)
			}
			for _, cause := range []string{`damaged.*\(such as 001010000000001`, `MAC does not verify.*\(such as 001010000000002`, `rejected: .*\(such as 001010000000099`} {
				if !regexp.MustCompile(`attach .*` + cause).MatchString(s.String()) {
					t.Errorf("no %s in\n%v", cause, s)
				}
			}
		})
	}
}

func TestFailedActivitiesFailTheRun(t *testing.T) {
	r := newRig(t, `fleet: {count: 3, once: on, groups: [{name: a, count: 1, data: {every: 1s, to: 192.0.2.9}},
  {name: b, count: 1, call: {every: 1s, to: "999999"}}, {name: c, call: {every: 1ms, hold: 1m}}]}`)
	r.clock.Run(20 * time.Second)
	r.network.Do(func(c *core.Core, _ *gnb.GNB) { c.Restart() })
	s := r.finish(t)
	expect(t, s.Figures, fleet.Ping, 0, 1)
	expect(t, s.Figures, fleet.Call, 1, 1)
	expect(t, s.Figures, fleet.CallHold, 0, 1)
	if s.Passed {
		t.Error("the run passed")
	}
}

func TestBarringIsCountedByCategoryAndIdentity(t *testing.T) {
	s := newRig(t, `
fleet: {count: 20, once: on, timeout: 30s, groups: [{name: mps, share: 25%, usim: {mps: on}}]}
network: {cells: [{barring: [{categories: [3], factor: 0%, time: 512s, exempt: [mps]}]}]}
`).finish(t)
	want := fmt.Sprint([]fleet.Access{
		{Category: uac.MOSignalling, Identities: []int{0}, AccessCounts: fleet.AccessCounts{Attempts: 15, Barred: 15}},
		{Category: uac.MOSignalling, Identities: []int{1}, AccessCounts: fleet.AccessCounts{Attempts: 5, Succeeded: 5}},
		{Category: uac.MOData, Identities: []int{1}, AccessCounts: fleet.AccessCounts{Attempts: 5, Succeeded: 5}},
	})
	if fmt.Sprint(s.Access) != want || s.UEs.Failed != 15 || !strings.Contains(s.String(), "category 3 (MO signalling) is barred") {
		t.Error(s)
	}
}

func TestACellKeepsToItsCapacity(t *testing.T) {
	for limit, most := range map[string]int{"random_access: 10": 31, "setups: 10, wait: 1s": 31, "connections: 7": 7} {
		s := newRig(t, "{fleet: {count: 60, duration: 3s}, network: {cells: [{capacity: {"+limit+"}}]}}").finish(t)
		if s.UEs.Up > most || s.UEs.Up < 3 || s.Outcomes(fleet.Connection).Failed == 0 {
			t.Errorf("%s:\n%v", limit, s)
		}
	}
	s := newRig(t, "{usim: {mps: on}, fleet: {count: 60, duration: 3s}, network: {cells: [{capacity: {setups: 10}}]}}").finish(t)
	expect(t, s.Figures, fleet.Connection, 60, 0)
}

func TestShardsShareTheUEsAndTheRate(t *testing.T) {
	seen := map[string]bool{}
	for i := range 3 {
		r := newRig(t, "fleet: {count: 10, rate: 3, once: on}", fleet.Shard{Index: i, Of: 3})
		if s := r.finish(t); int(s.Elapsed) != r.Len()-1 || !s.Passed {
			t.Error(s)
		}
		for n := range 12 {
			if _, _, imsi, err := r.Find(fmt.Sprint(n)); err == nil {
				if seen[imsi] || imsi != fmt.Sprintf("00101%010d", n) {
					t.Errorf("shard %d has %s as UE %d", i, imsi, n)
				}
				seen[imsi] = true
			}
		}
	}
	if len(seen) != 10 {
		t.Errorf("the shards have %d UEs", len(seen))
	}
}

func TestASeedRepeatsARun(t *testing.T) {
	once := func() string {
		text, err := json.Marshal(newRig(t, "fleet: {count: 5, duration: 30s, groups: [{name: all, cycle: 5s, sms: 2s, call: {every: 3s, hold: 200ms}}]}").finish(t))
		check(t, err)
		return string(text)
	}
	if a, b := once(), once(); a != b || !strings.Contains(a, `"passed":true`) {
		t.Errorf("%s\n%s", a, b)
	}
}

func TestMetricsDoNotGrowWithTheFleet(t *testing.T) {
	scrape := func(count int) string {
		s := newRig(t, fmt.Sprintf("{fleet: {count: %d, once: on}, network: {subscribers: [{count: 3}]}}", count)).finish(t)
		w := httptest.NewRecorder()
		fleet.Metrics(func() fleet.Summary { return s }).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
		return w.Body.String()
	}
	small, large := scrape(5), scrape(40)
	if strings.Count(small, "\nueemu_") != strings.Count(large, "\nueemu_") || strings.Contains(large, "00101000") {
		t.Errorf("a label follows the UEs:\n%s", large)
	}
	for _, line := range []string{
		`ueemu_ues{group="all",state="failed"} 37`, `ueemu_procedure_duration_seconds_bucket{group="all",procedure="attach",le="0.032768"} 3`,
		`ueemu_procedure_duration_seconds_bucket{group="all",procedure="attach",le="0.016384"} 0`,
		`ueemu_access_attempts_total{category="3",identities="0"} 40`, `procedure="registration"} 37`, "go_goroutines",
	} {
		if !strings.Contains(large, line) {
			t.Errorf("no %s in\n%s", line, large)
		}
	}
}

func TestLimitsAreNamed(t *testing.T) {
	roomy := fleet.Machine{Memory: 1 << 40, MemorySource: "the cgroup", Files: 1 << 20, Ports: 28000}
	small := fleet.Machine{Memory: 150 << 20, MemorySource: "the cgroup", Files: 512, Ports: 100}
	for _, c := range []struct {
		machine  fleet.Machine
		settings string
		shards   int
		want     string
	}{
		{roomy, "fleet: 1000", 1, ""},
		{small, "{fleet: 1000, tun: off}", 1, ""},
		{small, "{fleet: 1000, tun: off, ims: on}", 1, "150 MiB are free by the cgroup"},
		{small, "fleet: 500", 1, "RLIMIT_NOFILE is 512"},
		{small, "fleet: 500", 2, ""},
		{small, "fleet: {count: 500, devices: shared}", 1, ""},
		{small, "{fleet: 200, tun: off, radio: 'rls://192.0.2.1'}", 1, "ip_local_port_range has 100"},
		{roomy, "{fleet: 1025, radio: 'rls://192.0.2.1'}", 1, "UERANSIM's is 1024"},
		{roomy, "fleet: {count: 4097, devices: each}", 1, "limit is 4096"},
		{roomy, "fleet: 200001", 1, "limit of 200000"},
		{roomy, "{fleet: 65, radio: 'zmq://'}", 1, "limit of 64"},
	} {
		err := c.machine.Check(rosterOf(t, c.settings), fleet.Shard{Of: c.shards})
		if (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.settings, err, c.want)
		}
	}
}

func TestParseShard(t *testing.T) {
	for given, want := range map[[2]string]string{
		{"1/4", ""}: "1/4", {"0/4", "3"}: "3/4", {"4", "2"}: "2/4", {"4", ""}: "not a shard", {"4/4", ""}: "last is 3/4",
		{"4", "7"}: "JOB_COMPLETION_INDEX=7", {"0/0", ""}: "not a shard", {"-1/2", ""}: "count from 0",
	} {
		if s, err := fleet.ParseShard(given[0], given[1]); err == nil && s.String() != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, %v", given, s, err)
		}
	}
}
