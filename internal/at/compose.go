package at

import (
	"fmt"
	"unicode/utf8"
)

// MaxMessage is the most octets that may be typed after the prompt. The longest message fits in any character set.
const MaxMessage = 80 << 10

const (
	ctrlZ = 0x1a
	esc   = 0x1b
)

var errMessageTooLong = fmt.Errorf("the message is longer than %d characters", MaxMessage)

// draft is a message being typed after the prompt (TS 27.005 3.5.1).
type draft struct {
	request *request
	text    []byte
	then    func(text string) error
}

// compose prompts for a message, and calls then with it at Ctrl-Z. What then returns is the command's outcome.
func (r *request) compose(then func(text string) error) error {
	if err := r.end(); err != nil {
		return err
	}
	r.client.draft = &draft{request: r, then: then}
	r.client.prompt()
	return errPending
}

func (c *Client) prompt() { c.output = append(c.output, c.terminator, c.linefeed, '>', ' ') }

// writeDraft takes an octet of the draft. Each line's echo follows a prompt, so that none looks like a result.
func (c *Client) writeDraft(b byte) {
	d := c.draft
	secondHalf := b == '\n' && c.afterCR
	c.afterCR = b == '\r'
	switch {
	case b == ctrlZ || b == esc:
		c.endDraft(b == ctrlZ)
	case secondHalf || c.spoiled != nil:
	case len(d.text) == MaxMessage:
		c.spoiled = errMessageTooLong
	case b == '\r' || b == '\n':
		d.text = append(d.text, '\n')
		c.prompt()
	default:
		if c.echo {
			c.output = append(c.output, b)
		}
		if b == c.backspace || b == del && c.charset != charsetGSM {
			d.erase()
		} else {
			d.text = append(d.text, b)
		}
	}
}

// erase takes back the last character, with all its octets if it is UTF-8.
func (d *draft) erase() {
	_, size := utf8.DecodeLastRune(d.text)
	d.text = d.text[:len(d.text)-size]
}

func (c *Client) endDraft(send bool) {
	d, err := c.draft, c.spoiled
	c.draft, c.spoiled = nil, nil
	if !c.verbose {
		c.output = append(c.output, c.terminator, c.linefeed) // in V1 the response starts with these
	}
	switch {
	case !send:
		err = nil
	case err == nil:
		err = d.then(string(d.text))
	}
	c.proceed(d.request.settle(err))
}
