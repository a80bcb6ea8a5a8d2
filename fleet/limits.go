package fleet

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"path"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/radio"
)

// What a UE takes at the worst moment, with room to spare. docs/performance.md has the measured figures.
const (
	ueMemory      = 80 << 10
	imsMemory     = 96 << 10
	networkMemory = 48 << 10 // for its share of a built-in network in the same process
	kernelMemory  = 64 << 10 // for a device

	spareFiles = 64
	// maxRouted is the addresses on TUN devices. Each has a routing rule, and the kernel tries them one by one.
	maxRouted = 4096
	// maxRLS is what one UERANSIM gNB takes, maxAir one built-in network, and maxSampled a radio of samples.
	maxRLS, maxAir, maxSampled = 1024, 200_000, 64
)

// Machine is what this process may still take. Each zero means that it is not known.
type Machine struct {
	Memory       int64
	MemorySource string // what sets that limit
	Files, Ports int
}

// ThisMachine reads the limits.
func ThisMachine() Machine {
	m := machineIn(os.DirFS("/"))
	var files unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &files) == nil { // Go has raised it as far as it goes
		m.Files = int(min(files.Cur, math.MaxInt32))
	}
	return m
}

func machineIn(root fs.FS) (m Machine) {
	find := func(file, pattern string) string {
		text, _ := fs.ReadFile(root, file)
		if match := regexp.MustCompile(pattern).FindSubmatch(text); match != nil {
			return string(match[1])
		}
		return ""
	}
	number := func(file, pattern string) int64 {
		n, _ := strconv.ParseInt(find(file, pattern), 10, 64)
		return n
	}
	m.Memory, m.MemorySource = number("proc/meminfo", `MemAvailable:\s*(\d+)`)<<10, "MemAvailable in /proc/meminfo"
	lower := func(file string, used int64) {
		if limit := number(file, `^(\d+)`); limit > 0 && (m.Memory == 0 || limit-used < m.Memory) {
			m.Memory, m.MemorySource = max(limit-used, 1), "/"+file
		}
	}
	lower("sys/fs/cgroup/memory/memory.limit_in_bytes", number("sys/fs/cgroup/memory/memory.stat", `(?m)^total_rss (\d+)`))
	for dir := path.Join("/", find("proc/self/cgroup", `(?m)^0::(.*)`)); ; dir = path.Dir(dir) {
		group := path.Join("sys/fs/cgroup", dir)
		if lower(group+"/memory.max", number(group+"/memory.stat", `(?m)^anon (\d+)`)); dir == "/" {
			break
		}
	}
	const ports = "proc/sys/net/ipv4/ip_local_port_range"
	if high := number(ports, `\s(\d+)`); high > 0 {
		m.Ports = int(high - number(ports, `^(\d+)`) + 1)
	}
	return m
}

// Check refuses a shard that the machine or the radio cannot take, and names the limit.
func (m Machine) Check(r *config.Roster, shard Shard) error {
	first, end := shard.Range(r.Count)
	if first == end {
		return nil
	}
	count, c := end-first, r.UE(first)
	scheme, hosts, _ := strings.Cut(c.Radio, "://")
	memory, files, devices := int64(ueMemory), 0, 0
	switch scheme {
	case config.SimRadio:
		memory += networkMemory
	case "rls":
		files++
	case "gsmtap":
		files += 2
	}
	if c.State != "" {
		files++
	}
	if r.Devices != config.NoDevices {
		devices = len(c.Sessions)
	}
	if r.Devices == config.EachDevice {
		files, memory = files+devices, memory+int64(devices)*kernelMemory
	}
	for _, clip := range []string{c.Media.PlayAudio, c.Media.PlayVideo} {
		if info, err := os.Stat(clip); err == nil {
			memory += 2 * info.Size()
		}
	}
	total, hasIMS := memory*int64(count), map[int]bool{}
	for i := first; i < end; i++ {
		g := r.GroupOf(i)
		if _, known := hasIMS[g]; !known {
			hasIMS[g] = !r.UE(i).IMS.Disabled
		}
		if hasIMS[g] {
			total += imsMemory
		}
	}
	const elsewhere = "share the fleet among machines with --shard"
	switch {
	case m.Memory > 0 && total > m.Memory:
		return fmt.Errorf("%d UEs need about %d MiB of memory, and %d MiB are free by %s; run at most %d, or %s",
			count, total>>20, m.Memory>>20, m.MemorySource, m.Memory/(total/int64(count)), elsewhere)
	case m.Files > 0 && files > 0 && files*count+spareFiles > m.Files:
		return fmt.Errorf("%d UEs need %d open files, and the limit RLIMIT_NOFILE is %d; raise it with `ulimit -n`, use --devices shared or --tun off, or run at most %d",
			count, files*count+spareFiles, m.Files, max(0, m.Files-spareFiles)/files)
	case devices*count > maxRouted:
		return fmt.Errorf("%d UEs need %d addresses on TUN devices, and the limit is %d, as each has a routing rule that slows all the host's traffic; use --tun off, or %s",
			count, devices*count, maxRouted, elsewhere)
	case scheme == "rls" && m.Ports > 0 && count > m.Ports:
		return fmt.Errorf("%d UEs need a UDP port each, and net.ipv4.ip_local_port_range has %d; widen it, or %s", count, m.Ports, elsewhere)
	case scheme == "rls" && count > maxRLS && !strings.Contains(hosts, "version=3.2."):
		return fmt.Errorf("%d UEs are too many for a gNB, as the limit of UERANSIM's is %d; give each shard a gNB of its own, or name a release without that limit, as in ?version=3.2.6", count, maxRLS)
	case (scheme == config.SimRadio || scheme == "udp") && count > maxAir:
		return fmt.Errorf("%d UEs are beyond the built-in network's limit of %d; give each shard a network of its own", count, maxAir)
	case count > maxSampled && radio.Carries(c.Radio):
		return fmt.Errorf("%d UEs are beyond the limit of %d on one radio of samples; run fewer", count, maxSampled)
	}
	return nil
}
