package ue

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/ims"
	"github.com/ueemu/ueemu/internal/ims/media"
)

// recording is a file that calls are recorded to.
type recording struct {
	file     *os.File
	recorder *media.Recorder
}

// openMedia reads the clips, and creates the recordings once all the names have proved good.
func (u *UE) openMedia(files config.Media, c *ims.Config) (err error) {
	if c.Audio, err = readClip(media.Audio, files.PlayAudio, files.RecordAudio); err != nil {
		return err
	}
	if c.Video, err = readClip(media.Video, files.PlayVideo, files.RecordVideo); err != nil {
		return err
	}
	if c.RecordAudio, err = u.record(files.RecordAudio); err != nil {
		return err
	}
	c.RecordVideo, err = u.record(files.RecordVideo)
	return err
}

// readClip returns nil for the built-in clip.
func readClip(kind media.Kind, play, record string) (*media.Clip, error) {
	if play == "" {
		return nil, media.CheckFiles(kind, nil, record)
	}
	f, err := os.Open(play)
	if err != nil {
		return nil, fmt.Errorf("cannot play the clip: %w", err)
	}
	defer func() { _ = f.Close() }() // it was only read
	if target, err := os.Stat(record); err == nil {
		if source, err := f.Stat(); err == nil && os.SameFile(source, target) {
			return nil, fmt.Errorf("recording to %s would overwrite the clip that is played; name another file", record)
		}
	}
	data, err := io.ReadAll(io.LimitReader(f, media.MaxClipSize+1))
	if err != nil {
		return nil, fmt.Errorf("cannot play the clip: %w", err)
	}
	clip, err := media.ParseClip(play, data)
	if err != nil {
		return nil, err
	}
	return clip, media.CheckFiles(kind, clip, record)
}

func (u *UE) record(name string) (*media.Recorder, error) {
	if name == "" {
		return nil, nil
	}
	f, err := os.Create(name)
	if err != nil {
		return nil, fmt.Errorf("cannot record: %w", err)
	}
	recorder, err := media.NewRecorder(name, f)
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	u.recordings = append(u.recordings, recording{f, recorder})
	return recorder, nil
}

func (u *UE) closeMedia() (err error) {
	for _, r := range u.recordings {
		err = errors.Join(err, r.recorder.Close(), r.file.Close())
	}
	return err
}
