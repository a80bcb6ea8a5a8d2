package terminal

import (
	"errors"
	"regexp"
	"strings"
	"unicode"
)

// ctrlZ ends a message.
const ctrlZ = "\x1a"

// command is a command line, with the message that it will prompt for.
type command struct {
	line, message string
	dials         bool
}

var (
	// linePart matches an extended command, a dial command, or a piece of another basic one.
	linePart     = regexp.MustCompile(`\+("[^"]*"?|[^;"])*|[Dd][^;]*|&?.`)
	takesMessage = regexp.MustCompile(`(?i)^\+CMG[SW]=[^?]`)
	// hidesResults matches the basic commands after which a final result cannot be found.
	hidesResults = regexp.MustCompile(`(?i)Q0*1|S0*[34]=`)
)

// reader makes commands of what a user types. A message is read before its command is sent, so
// that it cannot be run as a command when that is refused.
type reader struct{ waiting *command }

// take reads a line or an argument, and reports whether that completes a command.
func (r *reader) take(typed string) (cmd command, complete bool, err error) {
	if r.waiting != nil {
		cmd, r.waiting = *r.waiting, nil
		cmd.message, err = messageText(typed)
		return cmd, err == nil, err
	}
	line := strings.TrimSpace(typed)
	if strings.ContainsFunc(line, func(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }) {
		return cmd, false, errors.New(`a command holds a control character; give one line at a time, and write \hh inside a string`)
	}
	if !strings.EqualFold(line, "A/") && !strings.HasPrefix(strings.ToUpper(line), "AT") {
		line = "AT" + line
	}
	cmd.line = line
	var basic strings.Builder
	messages := 0
	for _, part := range linePart.FindAllString(strings.Join(strings.Fields(line), ""), -1) {
		switch {
		case takesMessage.MatchString(part):
			messages++
		case part[0] == 'D' || part[0] == 'd':
			cmd.dials = true
		case part[0] != '+':
			basic.WriteString(part)
		}
	}
	switch {
	case hidesResults.MatchString(basic.String()):
		return cmd, false, errors.New("Q1, S3= and S4= would hide the results from this client; use socat to try them")
	case messages > 1 || messages == 1 && cmd.dials:
		return cmd, false, errors.New("give each +CMGS or +CMGW a line of its own")
	case messages == 1:
		r.waiting = &cmd
	}
	return cmd, r.waiting == nil, nil
}

// messageText refuses what would end a message early, and leave its rest to be run as commands.
func messageText(typed string) (string, error) {
	text := strings.TrimSuffix(typed, ctrlZ)
	switch {
	case typed == "" || typed == "\x1b":
		return "", errors.New("the message was given up")
	case strings.ContainsFunc(text, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }):
		return "", errors.New("a message holds a control character; only line ends and tabs can be sent as text")
	}
	return text, nil
}

func (r *reader) prompt() string {
	if r.waiting != nil {
		return messagePrompt
	}
	return commandPrompt
}

func (r *reader) end() error {
	if r.waiting != nil {
		return errors.New(`the message is missing: put it after its command, as in 'AT+CMGS="600"' 'Hello'`)
	}
	return nil
}
