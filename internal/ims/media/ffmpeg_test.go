package media

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/internal/tshark"
)

func command(t *testing.T, program, args string) *exec.Cmd {
	t.Helper()
	tshark.Need(t, program)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	if program == "ffmpeg" {
		args = "-nostdin -v error " + args
	}
	cmd := exec.CommandContext(ctx, program, strings.Fields(args)...)
	cmd.Stderr = t.Output()
	return cmd
}

func output(t *testing.T, program, args string, input []byte) []byte {
	t.Helper()
	cmd := command(t, program, args)
	cmd.Stdin = bytes.NewReader(input)
	out, err := cmd.Output()
	if err != nil || len(out) == 0 {
		t.Fatalf("%v: %d octets, %v", cmd, len(out), err)
	}
	return out
}

// largePictures is a clip at 25 pictures a second whose IDR picture needs fragments.
func largePictures(t *testing.T) []byte {
	return output(t, "ffmpeg", "-f lavfi -i testsrc=size=320x240:rate=25:duration=1 -pix_fmt yuv420p -c:v libx264 -threads 1 "+
		"-profile:v baseline -crf 15 -bsf:v filter_units=remove_types=6 -f h264 -", nil)
}

func rawOutput(name string) string {
	if strings.HasSuffix(name, ".h264") {
		return " -fps_mode passthrough -f rawvideo -"
	}
	return " -f s16le -"
}

// decoded is a file's samples or pictures, by ffmpeg.
func decoded(t *testing.T, name string, file []byte) []byte {
	return output(t, "ffmpeg", "-i "+tempFile(t, name, file)+rawOutput(name), nil)
}

func eachFile(t *testing.T, test func(t *testing.T, name string, file []byte, clip *Clip)) {
	for _, name := range []string{"melody.awb", "melody.amr", "melody.wav", "alaw.wav", "pattern.h264", "large.h264"} {
		t.Run(name, func(t *testing.T) {
			var file []byte
			switch name {
			case "large.h264":
				file = largePictures(t)
			case "alaw.wav":
				file = output(t, "ffmpeg", "-i - -c:a pcm_alaw -f wav -", builtinFile("melody.wav"))
			default:
				file = builtinFile(name)
			}
			test(t, name, file, must(ParseClip(name, file)))
		})
	}
}

func playing(clip *Clip) Config {
	if clip.Kind() == Video {
		return Config{Video: clip}
	}
	return Config{Audio: clip}
}

func recordingTo(kind Kind, r *Recorder) Config {
	if kind == Video {
		return Config{RecordVideo: r}
	}
	return Config{RecordAudio: r}
}

// The recorder is never closed, as if the process were killed.
func TestRecordingsPlay(t *testing.T) {
	eachFile(t, func(t *testing.T, name string, file []byte, clip *Clip) {
		r, got := recording(name)
		c := newCall(playing(clip), recordingTo(clip.Kind(), r))
		c.connect(t, true)
		c.Run(2 * time.Second)
		want := decoded(t, name, file)
		if all := decoded(t, name, got.Bytes()); !bytes.HasPrefix(all, want) || clip.Kind() == Video && len(all) != 2*len(want) {
			t.Errorf("ffmpeg plays something else: %d octets from a clip of %d", len(all), len(want))
		}
		if strings.HasSuffix(name, ".wav") && !bytes.HasPrefix(output(t, "sox", "-t wav - -t s16 -", got.Bytes()), want) {
			t.Error("sox plays something else")
		}
	})
}

func listen(t *testing.T, port int) (*net.UDPConn, error) {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	if err == nil {
		t.Cleanup(func() { conn.Close() })
	}
	return conn, err
}

// listenPair takes two loopback ports in a row, for RTP and RTCP.
func listenPair(t *testing.T) (rtp, rtcp *net.UDPConn, port int) {
	for {
		rtp = must(listen(t, 0))
		port = rtp.LocalAddr().(*net.UDPAddr).Port
		if rtcp, err := listen(t, port+1); err == nil {
			return rtp, rtcp, port
		}
	}
}

func TestWeReceiveFFmpeg(t *testing.T) {
	eachFile(t, func(t *testing.T, name string, file []byte, clip *Clip) {
		conn, _, port := listenPair(t)
		if err := conn.SetReadBuffer(1 << 20); err != nil {
			t.Fatal(err)
		}
		out := output(t, "ffmpeg", fmt.Sprintf("-i %s -c copy -f rtp rtp://127.0.0.1:%d?localaddr=127.0.0.1", tempFile(t, name, file), port), nil)
		offer := strings.TrimPrefix(string(out), "SDP:\n")
		if clip.Kind() == Video {
			offer += "m=audio 9 RTP/AVP 0\r\n"
		}
		r, got := recording(name)
		c := newCall(Config{}, recordingTo(clip.Kind(), r))
		c.b.SetVideo(true)
		must(c.b.Answer([]byte(offer)))
		for buf := make([]byte, 2000); conn.SetReadDeadline(time.Now().Add(200*time.Millisecond)) == nil; {
			n, err := conn.Read(buf)
			if err != nil {
				break
			}
			c.b.Receive(5000+2*uint16(clip.Kind()), buf[:n])
		}
		// ffmpeg never sends the last packet of AMR, which it has not filled.
		all, want := decoded(t, name, got.Bytes()), decoded(t, name, file)
		if c.b.Stats(clip.Kind()).Codec.isAMR() && len(all) >= len(want)/3 {
			want = want[:min(len(all), len(want))]
		}
		if s := c.b.Stats(clip.Kind()); !bytes.Equal(all, want) || s.Discarded != 0 {
			t.Errorf("%d octets, want %d; %+v", len(all), len(want), s)
		}
	})
}

// ffmpeg has only the octet-aligned format of AMR.
func TestFFmpegReceivesUs(t *testing.T) {
	eachFile(t, func(t *testing.T, name string, file []byte, clip *Clip) {
		c := newCall(playing(clip), Config{})
		c.connect(t, true, octetAligned...)
		c.Run(6 * time.Second)
		rtp, rtcp, port := listenPair(t)
		parts := strings.Split(string(c.a.Offer()), "m=")
		ours := 4000 + 2*uint16(clip.Kind())
		sdp := parts[0] + "m=" + strings.Replace(parts[1+clip.Kind()], fmt.Sprint(ours), fmt.Sprint(port), 1)
		// ffmpeg takes the last rtpmap for the stream's, so telephone-event has to go.
		sdp = strings.NewReplacer("a=rtpmap:101", "a=x:", "a=rtpmap:102", "a=x:").Replace(sdp)

		var got bytes.Buffer
		cmd := command(t, "ffmpeg", "-protocol_whitelist file,udp,rtp -localaddr 127.0.0.1 -analyzeduration 500000 -i "+
			tempFile(t, "x.sdp", []byte(sdp))+" -t 2"+rawOutput(name))
		cmd.Stdout = &got
		rtp.Close()
		rtcp.Close()
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		conn := must(net.Dial("udp4", fmt.Sprint("127.0.0.1:", port)))
		defer conn.Close()
		for range 3000 { // until the port no longer refuses
			time.Sleep(10 * time.Millisecond)
			_, _ = conn.Write([]byte{0})
			_ = conn.SetReadDeadline(time.Now().Add(50 * time.Millisecond))
			if _, err := conn.Read(make([]byte, 1)); errors.Is(err, os.ErrDeadlineExceeded) {
				break
			}
		}
		for _, d := range c.sent {
			if d.from == ours {
				_, _ = conn.Write(d.data) // refused once ffmpeg has had enough
				time.Sleep(time.Millisecond)
			}
		}
		err := cmd.Wait()
		if want := decoded(t, name, file); err != nil || !bytes.HasPrefix(got.Bytes(), want) {
			t.Errorf("%d octets that do not begin with the clip's %d; %v", got.Len(), len(want), err)
		}
	})
}

func TestG711AgreesWithSox(t *testing.T) {
	var codes, samples []byte
	for n := range 1 << 16 {
		codes, samples = append(codes, byte(n)), binary.LittleEndian.AppendUint16(samples, uint16(n))
	}
	for law, kind := range map[Codec]string{PCMU: "ul", PCMA: "al"} {
		compressed := output(t, "sox", "-V1 -D -r 8000 -t s16 - -t "+kind+" -", samples)
		expanded := output(t, "sox", "-V1 -r 8000 -t "+kind+" - -t s16 -", codes)
		for n := range 1 << 16 {
			if compress(law, int16(n)) != compressed[n] || uint16(expand(law, byte(n))) != binary.LittleEndian.Uint16(expanded[2*n:]) {
				t.Fatalf("%v differs at %#x", law, n)
			}
		}
	}
}
