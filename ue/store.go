package ue

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/stack/nas5gmm"
	"github.com/ueemu/ueemu/usim"
)

// stateFormat is the version of the state file. Every later release must open every earlier one.
const stateFormat = 1

const maxStateSize = 4 << 20

// stateFile is the JSON in DIR/IMSI.json.
type stateFile struct {
	Format int            `json:"format"`
	USIM   usim.State     `json:"usim"`
	SNPNs  []snpnState    `json:"snpns,omitempty"`
	NAS    nas5gmm.Memory `json:"nas"`
	// Checksum finds damage that leaves the JSON valid, which could turn a NAS COUNT back. A file may have none.
	Checksum string `json:"checksum,omitempty"`
}

// checksumOf is of a state file's content, however it is laid out. It is empty for what is not JSON.
func checksumOf(data []byte) string {
	var parts struct{ USIM, SNPNs, NAS json.RawMessage }
	if json.Unmarshal(data, &parts) != nil {
		return ""
	}
	compact, _ := json.Marshal(parts) // which have just been read
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE(compact))
}

type snpnState struct {
	ID    ident.NetworkID `json:"id"`
	State usim.State      `json:"state"`
}

// store keeps one UE's state on disk.
type store struct {
	path  string
	lock  *os.File
	usim  *usim.Card
	snpns []nas5gmm.SNPN
	// unused is the stored SNPNs that the config has dropped. They are kept for when it names them again.
	unused []snpnState
}

// openStore restores mm's cards and memory from dir, and holds the subscriber against other processes.
func openStore(dir string, mm *nas5gmm.Config) (*store, error) {
	s := newStore(dir, mm)
	err := os.MkdirAll(dir, 0o700)
	if err == nil {
		s.lock, err = os.OpenFile(s.lockPath(), os.O_RDWR|os.O_CREATE, 0o600)
	}
	if err != nil {
		return nil, folderError(err)
	}
	if err = s.hold(); err == nil {
		mm.Memory, err = s.load()
	}
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func newStore(dir string, mm *nas5gmm.Config) *store {
	return &store{path: filepath.Join(dir, string(mm.USIM.IMSI())+".json"), usim: mm.USIM, snpns: mm.SNPNs}
}

func folderError(err error) error {
	return fmt.Errorf("cannot use the state folder: %w; name one that you can write with --state", err)
}

func (s *store) lockPath() string { return strings.TrimSuffix(s.path, ".json") + ".lock" }

func (s *store) hold() error {
	if err := unix.Flock(int(s.lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return fmt.Errorf("%s is in use by another process (%w); stop it, or give this one another --state or --imsi", s.path, err)
	}
	return nil
}

func (s *store) load() (nas5gmm.Memory, error) {
	f, err := os.Open(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nas5gmm.Memory{}, nil
	} else if err != nil {
		return nas5gmm.Memory{}, fmt.Errorf("cannot read the stored state: %w", err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxStateSize))
	if err != nil {
		return nas5gmm.Memory{}, fmt.Errorf("cannot read the stored state: %w", err)
	}
	memory, err := s.restore(data)
	if err != nil {
		return memory, fmt.Errorf("%s: %w. It is left as it is; move it away to start afresh", s.path, err)
	}
	return memory, nil
}

func (s *store) restore(data []byte) (memory nas5gmm.Memory, err error) {
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	var head struct{ Format int }
	var file stateFile
	switch err := json.Unmarshal(data, &head); {
	case err != nil:
		return memory, fmt.Errorf("the state is damaged: %w", err)
	case head.Format > stateFormat:
		return memory, fmt.Errorf("the state has format %d, from a newer ueemu; this one reads up to %d", head.Format, stateFormat)
	case head.Format < 1:
		return memory, errors.New("this is not a ueemu state file, as it has no format version")
	}
	if err = json.Unmarshal(data, &file); err == nil {
		err = s.usim.Restore(file.USIM)
	}
	for _, stored := range file.SNPNs {
		i := slices.IndexFunc(s.snpns, func(n nas5gmm.SNPN) bool { return n.ID == stored.ID && n.Card.IMSI() == stored.State.IMSI })
		if i < 0 {
			s.unused = append(s.unused, stored)
		} else if err == nil {
			err = s.snpns[i].Card.Restore(stored.State)
		}
	}
	if err == nil && file.Checksum != "" && file.Checksum != checksumOf(data) {
		err = errors.New("its checksum is wrong (after an edit by hand, delete the checksum)")
	}
	if err != nil {
		return memory, fmt.Errorf("the state is damaged: %w", err)
	}
	return file.NAS, nil
}

// save runs on the NAS loop. The file is the old one or the new one, whenever the process dies.
func (s *store) save(memory nas5gmm.Memory) error {
	file := stateFile{Format: stateFormat, USIM: s.usim.State(), NAS: memory, SNPNs: slices.Clone(s.unused)}
	for _, n := range s.snpns {
		file.SNPNs = append(file.SNPNs, snpnState{n.ID, n.Card.State()})
	}
	data, err := json.Marshal(file)
	if err == nil {
		file.Checksum = checksumOf(data)
		data, err = json.MarshalIndent(file, "", "  ")
	}
	if err == nil {
		err = replaceFile(s.path, append(data, '\n'))
	}
	if err != nil {
		return fmt.Errorf("cannot store the state, so the UE has stopped sending: %w; free some space, or name another --state", err)
	}
	return nil
}

func replaceFile(path string, data []byte) error {
	temporary := path + ".new" // the lock makes the name ours
	_ = os.Remove(temporary)
	f, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Sync(), f.Close()); err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		_ = os.Remove(temporary)
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

func (s *store) close() error { return s.lock.Close() }
