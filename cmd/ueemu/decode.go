package main

import (
	"bufio"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/eps/ltemsg"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
)

// maxHexLine has room for the largest NAS message, written with separators.
const maxHexLine = 1 << 20

type decoder func(pdu []byte) ([]byte, error)

func decodeCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "decode CHANNEL [HEX]",
		Short: "Print an RRC or NAS message as JSON",
		Long: "Print an RRC or NAS message as one line of JSON. Without HEX, read a message a line from standard input.\n\n" +
			"Channels: " + strings.Join(channelNames(), ", "),
		Example:   "  ueemu decode nas 7e004409\n  ueemu decode bcch-dl-sch < sib1.hex",
		ValidArgs: channelNames(),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return fmt.Errorf("name a channel: %s", strings.Join(channelNames(), ", "))
			}
			decode, err := decoderFor(args[0])
			if err != nil {
				return err
			}
			in := cmd.InOrStdin()
			if len(args) > 1 {
				// Line breaks in a pasted dump do not make it several messages.
				message := strings.Join(strings.Fields(strings.Join(args[1:], " ")), " ")
				if message == "" {
					return errors.New("the message is empty; give it in hex, or leave it out to read standard input")
				}
				in = strings.NewReader(message)
			}
			return failed(decodeLines(decode, in, cmd.OutOrStdout()))
		},
	}
}

type channel struct {
	name   string
	decode decoder
}

// channels is those of NR and 5GS, and then those of E-UTRA and EPS.
func channels() []channel {
	rrc := func(prefix string, empty func(link.Channel) any) (list []channel) {
		for c := link.BCCHBCH; c <= link.ULDCCH; c++ {
			if empty(c) == nil {
				continue
			}
			list = append(list, channel{prefix + c.String(), func(pdu []byte) ([]byte, error) {
				msg := empty(c)
				if err := uper.Unmarshal(pdu, msg); err != nil {
					return nil, err
				}
				return uper.AppendJSON(nil, msg)
			}})
		}
		return list
	}
	return slices.Concat(rrc("", rrcmsg.New), []channel{{"nas", nas.JSON}}, rrc("lte-", ltemsg.New), []channel{{"nas-eps", nas.EPSJSON}})
}

func channelNames() (names []string) {
	for _, c := range channels() {
		names = append(names, c.name)
	}
	return names
}

func decoderFor(name string) (decoder, error) {
	for _, c := range channels() {
		if strings.EqualFold(name, c.name) {
			return c.decode, nil
		}
	}
	return nil, fmt.Errorf("there is no channel %q; the channels are %s", name, strings.Join(channelNames(), ", "))
}

// decodeLines gives one line of JSON for each message, and passes over blank lines and # comments.
func decodeLines(decode decoder, in io.Reader, out io.Writer) error {
	lines := bufio.NewReaderSize(transform.NewReader(in, textunicode.BOMOverride(transform.Nop)), maxHexLine)
	total, bad := 0, 0
	for number := 1; ; number++ {
		line, readErr := readLine(lines)
		if readErr != nil && !errors.Is(readErr, io.EOF) && !errors.Is(readErr, bufio.ErrBufferFull) {
			return readErr
		}
		pdu, err := parseHex(line)
		if errors.Is(readErr, bufio.ErrBufferFull) {
			err = fmt.Errorf("the line is longer than %d characters; put one message on each", maxHexLine)
		}
		if err != nil || len(pdu) > 0 {
			var result []byte
			if err == nil {
				result, err = decode(pdu)
			}
			if total++; err != nil {
				bad++
				result, _ = json.Marshal(struct {
					Error string `json:"error"`
					Line  int    `json:"line"`
				}{err.Error(), number})
			}
			if _, err := out.Write(append(result, '\n')); err != nil {
				return err
			}
		}
		if errors.Is(readErr, io.EOF) {
			break
		}
	}
	if bad > 0 {
		return fmt.Errorf("%d of %d messages did not decode", bad, total)
	}
	return nil
}

// readLine skips a line that does not fit the reader, and reports it as bufio.ErrBufferFull.
func readLine(r *bufio.Reader) (string, error) {
	line, err := r.ReadSlice('\n')
	if !errors.Is(err, bufio.ErrBufferFull) {
		return string(line), err
	}
	for errors.Is(err, bufio.ErrBufferFull) {
		_, err = r.ReadSlice('\n')
	}
	return "", bufio.ErrBufferFull
}

// parseHex reads octets as people paste them: in either case, with 0x, spaces, colons or commas.
// It drops NULs, which makes UTF-16 without a byte-order mark read the same.
func parseHex(line string) (pdu []byte, err error) {
	line, _, _ = strings.Cut(strings.ReplaceAll(line, "\x00", ""), "#")
	for field := range strings.FieldsFuncSeq(line, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(":,-\"'\ufeff", r) }) {
		field = strings.TrimPrefix(strings.ToLower(field), "0x")
		if pdu, err = hex.AppendDecode(pdu, []byte(field)); errors.Is(err, hex.ErrLength) {
			return nil, fmt.Errorf("%.20q has an odd number of hex digits; each octet needs two", field)
		} else if err != nil {
			return nil, fmt.Errorf("%.20q is not hex", field)
		}
	}
	return pdu, nil
}
