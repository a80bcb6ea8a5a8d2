package ue

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"github.com/ueemu/ueemu/config"
)

// CheckState says what New would find wrong with a config's state folder. It makes and changes nothing.
func CheckState(c config.UE) error {
	mm, err := subscriber(c)
	if err != nil || c.State == "" || c.NoUSIM {
		return err
	}
	// New makes the folders that are missing, so the nearest that is there decides.
	dir := c.State + "/."
	for err = unix.Access(dir, unix.W_OK); errors.Is(err, fs.ErrNotExist) && dir != filepath.Dir(dir); err = unix.Access(dir, unix.W_OK) {
		dir = filepath.Dir(dir)
	}
	if err != nil {
		return folderError(&fs.PathError{Op: "write to", Path: filepath.Clean(dir), Err: err})
	}
	var disk unix.Statfs_t
	if unix.Statfs(dir, &disk) == nil && disk.Blocks > 0 && disk.Bfree == 0 {
		return fmt.Errorf("the disk of %s is full; free some space, or name another --state", c.State)
	}
	if c.Reader.Name != "" {
		return nil // the file's name is the IMSI, which may be behind a PIN
	}
	s := newStore(c.State, &mm)
	if s.lock, err = os.Open(s.lockPath()); err == nil {
		defer s.lock.Close()
		if err := s.hold(); err != nil {
			return err
		}
	}
	_, err = s.load()
	return err
}
