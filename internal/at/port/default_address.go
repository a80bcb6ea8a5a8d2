package port

import (
	"fmt"
	"os"
	"path/filepath"
	"syscall"
)

// DefaultAddress is the socket at.sock in a directory that only this user can enter, which it
// makes if need be. That is /run/ueemu for root, and /tmp/ueemu-UID-RANDOM for the others and
// where /run is read-only. It depends on the effective user alone, as sudo rewrites the environment.
func DefaultAddress() (Address, error) {
	dir, err := privateDirectory(os.Geteuid(), "/run", "/tmp")
	if err != nil {
		return Address{}, fmt.Errorf("no place for the AT socket: %w; choose one with --at unix:PATH", err)
	}
	return Address{Kind: Unix, Target: filepath.Join(dir, "at.sock")}, nil
}

func privateDirectory(uid int, run, tmp string) (string, error) {
	if uid == 0 {
		dir := filepath.Join(run, "ueemu")
		_ = os.Mkdir(dir, 0o700) // it may be there already
		if isPrivate(dir, uid) {
			return dir, nil
		}
	}
	info, err := os.Stat(tmp)
	if err != nil {
		return "", err
	}
	if info.Mode()&0o022 != 0 && info.Mode()&os.ModeSticky == 0 {
		return "", fmt.Errorf("%s lacks the sticky bit, so another user could swap the socket", tmp)
	}
	// Anyone could take a fixed name first. So the name is random, and is found again by its owner.
	prefix := fmt.Sprintf("ueemu-%d-", uid)
	if dir, ok := findPrivate(filepath.Join(tmp, prefix+"*"), uid); ok {
		return dir, nil
	}
	made, err := os.MkdirTemp(tmp, prefix)
	if err != nil {
		return "", err
	}
	// Processes that start together each make one, and then settle on the first by name.
	if dir, ok := findPrivate(filepath.Join(tmp, prefix+"*"), uid); ok && dir != made {
		return dir, os.Remove(made)
	}
	return made, nil
}

func findPrivate(pattern string, uid int) (string, bool) {
	dirs, _ := filepath.Glob(pattern)
	for _, dir := range dirs {
		if isPrivate(dir, uid) {
			return dir, true
		}
	}
	return "", false
}

func isPrivate(dir string, uid int) bool {
	info, err := os.Lstat(dir)
	if err != nil {
		return false
	}
	stat, ok := info.Sys().(*syscall.Stat_t)
	return ok && int(stat.Uid) == uid && info.IsDir() && info.Mode().Perm()&0o077 == 0
}
