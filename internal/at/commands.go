package at

import (
	"fmt"
	"slices"

	"github.com/ueemu/ueemu/modem"
)

// handler executes one form of a command. It returns the command's outcome, or that of
// request.await if it has to wait for the modem.
type handler func(*request) error

// command is an entry of the table. A form without a handler is an error, but for the test form
// of an extended command, which then answers OK (TS 27.007 4.1).
type command struct {
	name                 string
	run, set, read, test handler
	// available, if set, says why the modem cannot run any form.
	available handler
}

// needing makes a group of commands depend on a part of the modem.
func needing(part handler, group []command) []command {
	for i := range group {
		group[i].available = part
	}
	return group
}

// commands is every command, in the order of +CLAC. Each group has its file, and each command
// its row in docs/at.md.
var commands []command

// The table is filled here because +CLAC, which is in it, reads it.
func init() {
	commands = slices.Concat(basicCommands, identityCommands, errorCommands, simCommands,
		networkCommands, registrationCommands, contextCommands, sessionCommands, imsCommands,
		callCommands, ringingCommands, multimediaCommands, emergencyCommands,
		charsetCommands, smsSettingCommands, smsSendCommands, smsReadCommands, fleetCommands,
		[]command{{name: "+CLAC", run: listCommands}})
}

// reporters turn a change of status into a client's unsolicited results.
var reporters = []func(c *Client, old, now *modem.Status){
	reportConnection, reportRegistration, reportOlderRegistrations, reportPacketEvents, reportEmergencyNumbers,
}

func (c *Client) dispatch(in invocation) error {
	i := slices.IndexFunc(commands, func(cmd command) bool { return cmd.name == in.name })
	if i < 0 {
		return fmt.Errorf("%s is not a command of this modem; AT+CLAC lists them", in.name)
	}
	cmd := commands[i]
	handle := [...]handler{formRun: cmd.run, formSet: cmd.set, formRead: cmd.read, formTest: cmd.test}[in.form]
	switch {
	case handle != nil:
		r := &request{Layer: c.layer, client: c, parameters: parameters{name: in.name, values: in.values}}
		if cmd.available != nil {
			if err := cmd.available(r); err != nil {
				return err
			}
		}
		return r.settle(handle(r))
	case in.form == formTest && in.name[0] == '+':
		return nil
	}
	suffix := [...]string{formSet: "=...", formRead: "?", formTest: "=?"}[in.form]
	return fmt.Errorf("%s has no form AT%[1]s%s", in.name, suffix)
}

// listCommands is +CLAC (TS 27.007 8.37).
func listCommands(r *request) error {
	for _, cmd := range commands {
		r.print("AT" + cmd.name)
	}
	return nil
}

// supports is the handler of a test form with a fixed answer.
func supports(values string) handler {
	return func(r *request) error {
		r.reply(field(values))
		return nil
	}
}
