package trace

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"
)

// output serialises writes, and keeps the first error, after which it writes no more.
type output struct {
	mu  sync.Mutex
	err error
}

func (o *output) do(write func() error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.err == nil {
		o.err = write()
	}
}

// Err is the first error met in writing.
func (o *output) Err() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.err
}

// Log writes events for people, a line each.
type Log struct {
	output
	w     io.Writer
	least Level
}

// NewLog makes a log of the events that matter at least as much as least.
func NewLog(w io.Writer, least Level) *Log { return &Log{w: w, least: least} }

// Record writes r, if it matters enough.
func (l *Log) Record(r Record) {
	level, line := r.Event.Line()
	if level < l.least {
		return
	}
	l.do(func() error {
		_, err := fmt.Fprintf(l.w, "%s %s\n", r.Time.Format("15:04:05.000"), printable(line))
		return err
	})
}

// printable keeps text from the network from starting a line or driving the terminal.
func printable(s string) string {
	var out strings.Builder
	for _, r := range s {
		if unicode.IsPrint(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return out.String()
}

// JSONLines writes events for programs, one object a line.
type JSONLines struct {
	output
	w io.Writer
}

// NewJSONLines makes a writer of every event.
func NewJSONLines(w io.Writer) *JSONLines { return &JSONLines{w: w} }

// Record writes r.
func (j *JSONLines) Record(r Record) {
	j.do(func() error {
		line, err := r.MarshalJSON()
		if err == nil {
			_, err = j.w.Write(append(line, '\n'))
		}
		return err
	})
}

// MarshalJSON writes time, ue and event, followed by the event's own fields.
func (r Record) MarshalJSON() ([]byte, error) {
	head, err := json.Marshal(struct {
		Time  time.Time `json:"time"`
		UE    string    `json:"ue"`
		Event string    `json:"event"`
	}{r.Time.UTC(), r.UE, r.Event.Name()})
	if err != nil {
		return nil, err
	}
	body, err := json.Marshal(r.Event)
	if err != nil || len(body) == len("{}") {
		return head, err
	}
	body[0] = ','
	return append(head[:len(head)-1], body...), nil
}
