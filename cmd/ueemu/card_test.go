package main

import (
	"fmt"
	"net"
	"os"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/uicctest"
	"github.com/ueemu/ueemu/usim"
)

// virtualCard CONFIG puts the config's USIM into vsmartcard's reader, once that is there.
func virtualCard() {
	c, err := config.Load(os.Args[1])
	var card *usim.Card
	if err == nil {
		card, err = usim.New(c.UE.USIM)
	}
	for range 6000 {
		if err != nil {
			break
		}
		if reader, refused := net.Dial("tcp", "127.0.0.1:35963"); refused == nil {
			err = (&uicctest.Card{Card: card}).Serve(reader)
		}
		time.Sleep(10 * time.Millisecond)
	}
	fmt.Fprintln(os.Stderr, err)
	os.Exit(1)
}
