package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"ueemu": main, "measured-ueemu": measuredMain, "virtual-card": virtualCard})
}

// TestScripts runs the command as a user would, with no TUN device.
func TestScripts(t *testing.T) { runScripts(t, "testdata/*.txtar") }

const insideNamespace = "UEEMU_TEST_NAMESPACE"

// TestTUN runs each script in a network namespace of its own, by starting this test again there.
// A script names any further programs in a line such as "# Needs: sipp tshark".
func TestTUN(t *testing.T) {
	if script := os.Getenv(insideNamespace); script != "" {
		runScripts(t, script)
		return
	}
	scripts, _ := os.ReadDir("testdata/tun")
	for _, script := range scripts {
		t.Run(script.Name(), func(t *testing.T) {
			t.Parallel()
			programs := []string{"ip", "ping", "iperf3", "unshare", "setpriv", "nsenter"}
			text, _ := os.ReadFile("testdata/tun/" + script.Name())
			if line := regexp.MustCompile(`(?m)^# Needs: (.*)`).FindSubmatch(text); line != nil {
				programs = append(programs, strings.Fields(string(line[1]))...)
			}
			for _, program := range programs {
				if _, err := exec.LookPath(program); err != nil {
					unavailable(t, err)
				}
			}
			namespace := []string{"--net"}
			if os.Geteuid() != 0 {
				namespace = append(namespace, "--map-root-user")
			}
			if out, err := exec.Command("unshare", append(namespace, "ip", "tuntap", "add", "mode", "tun")...).CombinedOutput(); err != nil {
				unavailable(t, fmt.Errorf("no TUN device in a network namespace: %w: %s", err, out))
			}
			self, _ := os.Executable()
			cmd := exec.Command("unshare", append(namespace, self, "-test.run=^TestTUN$")...)
			cmd.Env = append(os.Environ(), insideNamespace+"=testdata/tun/"+script.Name())
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, out)
			}
		})
	}
}

// unavailable skips a test that this machine cannot run, save in CI, where it must.
func unavailable(t *testing.T, err error) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatal(err)
	}
	t.Skip(err)
}

func runScripts(t *testing.T, pattern string) {
	examples, _ := os.Getwd()
	files, _ := filepath.Glob(pattern)
	testscript.Run(t, testscript.Params{
		Files: files,
		Setup: func(env *testscript.Env) error {
			env.Setenv("EXAMPLES", examples+"/../../examples")
			env.Setenv("PEERS", examples+"/../../internal/ims/testdata/peers")
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
		// [host-root] is root itself, and not a user who stands in for it in a namespace.
		Condition: func(name string) (bool, error) {
			if name != "host-root" {
				return false, fmt.Errorf("unknown condition %q", name)
			}
			users, err := os.ReadFile("/proc/self/uid_map")
			return os.Geteuid() == 0 && !strings.HasSuffix(string(users), " 1\n"), err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"await": await, "exits": exits, "signal": sendSignal},
	})
}

// await FILE REGEXP [COUNT] waits for a file to match.
func await(ts *testscript.TestScript, _ bool, args []string) {
	pattern, want := regexp.MustCompile(args[1]), 1
	if len(args) > 2 {
		want, _ = strconv.Atoi(args[2])
	}
	var data []byte
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if data, _ = os.ReadFile(ts.MkAbs(args[0])); len(pattern.FindAll(data, -1)) >= want {
			return
		}
	}
	ts.Fatalf("%s never matched %s:\n%s", args[0], pattern, data)
}

// exits STATUS PROGRAM ARG... runs a program that must fail with exactly that status.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
		ts.Fatalf("got %v, want exit status %s", err, args[0])
	}
}

// signal TERM|KILL [WORD] goes to the newest background command, or the newest whose command line has the word.
func sendSignal(ts *testscript.TestScript, _ bool, args []string) {
	running := slices.DeleteFunc(ts.BackgroundCmds(), func(c *exec.Cmd) bool {
		return len(args) > 1 && !strings.Contains(strings.Join(c.Args, " "), args[1])
	})
	ts.Check(running[len(running)-1].Process.Signal(map[string]os.Signal{"TERM": syscall.SIGTERM, "KILL": syscall.SIGKILL}[args[0]]))
}
