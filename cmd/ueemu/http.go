package main

import (
	"fmt"
	"io"
	"os"

	"github.com/ueemu/ueemu/internal/web"
)

const httpHelp = "serve the live page and Prometheus metrics at `[HOST:]PORT`; any host but loopback needs a token in " + web.TokenVariable

// httpAddress is nil without --http.
func (f flags) httpAddress() (*web.Address, error) {
	given := f.given("http")
	if given == nil {
		return nil, nil
	}
	address, err := web.ParseAddress(*given, os.Getenv(web.TokenVariable))
	return &address, err
}

// listenHTTP starts the server of --http, to which the run then adds its handlers.
func listenHTTP(address web.Address, console io.Writer) (*web.Server, error) {
	server, err := web.Listen(address)
	if err == nil {
		fmt.Fprintf(console, "HTTP on %s\n", server.URL())
	}
	return server, err
}
