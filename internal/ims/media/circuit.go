package media

// AMRFrames returns the clip as a circuit carries it: AMR frames, each as a file holds it. A clip that
// is nil, or in another codec, gives the built-in melody. own reports whether the frames are the clip's.
func (c *Clip) AMRFrames() (frames [][]byte, own bool) {
	if c != nil && c.track(AMR) != nil {
		return c.track(AMR).frames, true
	}
	return builtinClips()[Audio].track(AMR).frames, false
}

// TakesAMR reports whether the recording is an .amr file.
func (r *Recorder) TakesAMR() bool { return r != nil && r.codecs[0] == AMR }

// RecordAMR adds a frame of a circuit's call to a recording that TakesAMR.
func (r *Recorder) RecordAMR(frame []byte) { r.audio(AMR, frame) }
