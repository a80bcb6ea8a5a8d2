package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
)

var (
	codeBlock = regexp.MustCompile("(?ms)^```(sh|console)\n(.*?)^```")
	comment   = regexp.MustCompile(`\s+# .*`)
	// elsewhere is the commands that build, install or test, which would take minutes or change this host.
	elsewhere = regexp.MustCompile(`^(scripts/|\.ci/|go (build|install|test) |git |cd |(apt|apt-get|dpkg|systemctl|setcap|tar) )`)
	// needsUE is those that are typed while `ueemu run` goes on in another terminal.
	needsUE = regexp.MustCompile(`^(ueemu at|ping|curl) `)
	// staysOn is those that run until they are interrupted.
	staysOn    = regexp.MustCompile(`^ueemu (run|net|frontend)\b`)
	endsAnyway = regexp.MustCompile(`--(once|duration)\b`)
	ownRadio   = regexp.MustCompile(`(?m)^radio (sim|udp://127)`)
	callState  = regexp.MustCompile(`call \d+ with "[^"]*": (\w+)`)
)

// step is a command of the manual. Only a console block gives its output.
type step struct {
	command string
	output  *string
}

func stepsOf(page string) (steps []step) {
	for _, block := range codeBlock.FindAllStringSubmatch(page, -1) {
		for line := range strings.Lines(block[2]) {
			command, prompted := strings.CutPrefix(line, "$ ")
			if block[1] == "console" && !prompted {
				*steps[len(steps)-1].output += line
				continue
			}
			command = strings.TrimPrefix(strings.TrimSpace(comment.ReplaceAllString(command, "")), "sudo ")
			s := step{command: strings.Replace(command, "go run ./cmd/ueemu", "ueemu", 1)}
			if prompted {
				s.output = new(string)
			}
			if command != "" && command[0] != '#' {
				steps = append(steps, s)
			}
		}
	}
	return steps
}

// TestTheManualsCommands types each command of these pages, in namespaces where the default socket
// and device are free and no gNB answers. testdata/manual has the files that the commands name.
func TestTheManualsCommands(t *testing.T) {
	if page := os.Getenv(insideNamespace); page != "" {
		follow(t, page)
		return
	}
	t.Parallel()
	namespaces := []string{"--net", "--mount"}
	if os.Geteuid() != 0 {
		namespaces = append(namespaces, "--map-root-user")
	}
	const prepare = `mount -t tmpfs tmpfs /run && ip link set lo up && exec "$@"`
	inside := func(command ...string) *exec.Cmd {
		return exec.Command("unshare", slices.Concat(namespaces, []string{"sh", "-c", prepare, "sh"}, command)...)
	}
	if out, err := inside("ip", "tuntap", "add", "mode", "tun").CombinedOutput(); err != nil {
		t.Log(string(out))
		unavailable(t, err)
	}
	for _, page := range []string{"README.md", "docs/quick-start.md"} {
		cmd := inside(must(os.Executable()), "-test.run=^TestTheManualsCommands$", "-test.v")
		cmd.Env = append(os.Environ(), insideNamespace+"="+page)
		out, err := cmd.CombinedOutput()
		if t.Logf("%s:\n%s", page, out); err != nil {
			t.Error(err)
		}
	}
}

func follow(t *testing.T, page string) {
	root, dir := must(filepath.Abs("../..")), t.TempDir()
	steps := stepsOf(string(must(os.ReadFile(filepath.Join(root, page)))))
	for from, to := range map[string]string{"testdata/manual": dir, root + "/examples": dir + "/examples"} {
		if err := os.CopyFS(to, os.DirFS(from)); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(dir)

	var phone *process
	typed := 0
	for _, s := range steps {
		switch needs := needsUE.MatchString(s.command); {
		case elsewhere.MatchString(s.command):
			t.Log("passed over:", s.command)
			continue
		case needs && phone == nil:
			phone = start(t, "ueemu", "run")
			phone.await("registered with the IMS")
			phone.await("PDU session 1 .* is up")
		case !needs && phone != nil:
			expectCleanStop(phone)
			phone = nil
		}
		t.Log(s.command)
		s.perform(t)
		if typed++; phone != nil {
			phone.awaitThat("a call that has been answered", func(log string) bool { // as a reader would
				states := callState.FindAllStringSubmatch(log, -1)
				return states == nil || !slices.Contains([]string{"dialling", "alerting"}, states[len(states)-1][1])
			})
		}
	}
	if typed < 5 {
		t.Errorf("only %d commands were found", typed)
	}
}

func (s step) perform(t *testing.T) {
	var running []*process
	for command := range strings.SplitSeq(s.command, " & ") {
		if !staysOn.MatchString(command) || endsAnyway.MatchString(command) {
			p := start(t, "bash", "-o", "pipefail", "-c", command)
			if status := p.status(); status != 0 || s.output != nil && p.String() != *s.output {
				t.Errorf("%s: status %d:\n%s", command, status, p)
			}
			continue
		}
		p := start(t, "bash", "-c", "exec "+command)
		if p.await(`AT commands on|udp://`); ownRadio.MatchString(p.String()) {
			p.await(`registered on|barred|UEs stay on`)
		}
		running = append(running, p)
	}
	for _, p := range slices.Backward(running) {
		expectCleanStop(p)
	}
}

func expectCleanStop(p *process) {
	if status := p.stop(syscall.SIGTERM); status != 0 {
		p.t.Errorf("%q: status %d:\n%s", p.cmd.Args, status, p)
	}
}
