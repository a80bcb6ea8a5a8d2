package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/term"
)

// pinPrompt asks for a card's PIN at the terminal. It is nil where there is nobody to ask.
func pinPrompt(ctx context.Context) func(triesLeft int) (string, error) {
	terminal := int(os.Stdin.Fd())
	before, err := term.GetState(terminal)
	if err != nil {
		return nil
	}
	return func(triesLeft int) (string, error) {
		if triesLeft == 1 {
			fmt.Fprint(os.Stderr, "This is the LAST try: a wrong PIN blocks the card. Type the PIN, or only Enter to stop: ")
		} else {
			fmt.Fprintf(os.Stderr, "The card's PIN (%d tries left): ", triesLeft)
		}
		defer fmt.Fprintln(os.Stderr)
		typed := make(chan string, 1)
		go func() {
			line, err := term.ReadPassword(terminal)
			if err != nil {
				line = nil
			}
			typed <- strings.TrimSpace(string(line))
		}()
		select {
		case pin := <-typed:
			if pin != "" {
				return pin, nil
			}
		case <-ctx.Done():
			_ = term.Restore(terminal, before) // the process is ending
		}
		return "", errors.New("no PIN was typed, and no try is spent")
	}
}
