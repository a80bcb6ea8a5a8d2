package ue_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
)

// This attaches to the built-in network. For a real gNB, set the config's Radio and leave Dial out.
func Example() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	c := config.Default()
	c.UE.TUN = "" // so that it needs no privileges

	network, err := sim.New(c.Network.For(c.UE), sim.Options{})
	if err != nil {
		panic(err)
	}
	defer network.Close()
	phone, err := ue.New(c.UE, ue.Options{Dial: network.Dial})
	if err != nil {
		panic(err)
	}
	defer phone.Close()

	phone.SwitchOn()
	session, err := phone.AwaitSession(ctx, 1)
	if err != nil {
		panic(err)
	}
	fmt.Println(session.DNN, session.IPv4, "on", phone.Status().Cell.TAI.PLMN)
	fmt.Println(phone.Command(ctx, "AT+CIMI"))
	fmt.Println(phone.SwitchOff(ctx))
	// Output:
	// internet 10.45.0.2 on 001-01
	// [001010000000001] <nil>
	// <nil>
}

// One UE fetches a page from another, with no TUN device.
func ExampleUE_Net() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	c, err := config.Parse("example", []byte("{tun: off, ims: off, network: {subscribers: [{count: 2}]}}"))
	if err != nil {
		panic(err)
	}
	network, err := sim.New(c.Network.For(c.UE), sim.Options{})
	if err != nil {
		panic(err)
	}
	defer network.Close()

	var sockets []*ue.Net
	for _, imsi := range []ident.IMSI{"001010000000001", "001010000000002"} {
		c.UE.USIM.IMSI = imsi
		phone, err := ue.New(c.UE, ue.Options{Dial: network.Dial})
		if err != nil {
			panic(err)
		}
		defer phone.Close()
		phone.SwitchOn()
		if _, err := phone.AwaitSession(ctx, 1); err != nil {
			panic(err)
		}
		n, err := phone.Net(1)
		if err != nil {
			panic(err)
		}
		sockets = append(sockets, n)
	}

	listener, err := sockets[0].Listen("tcp", ":80")
	if err != nil {
		panic(err)
	}
	server := http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, "hello from ", r.Host)
	})}
	go func() { _ = server.Serve(listener) }()
	defer server.Close()

	client := http.Client{Transport: &http.Transport{DialContext: sockets[1].DialContext}}
	response, err := client.Get("http://" + listener.Addr().String())
	if err != nil {
		panic(err)
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	fmt.Println(string(page), err)
	// Output: hello from 10.45.0.2:80 <nil>
}

// This calls the built-in network's echo service.
func ExampleUE_Call() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	c := config.Default()
	c.UE.TUN = ""
	network, err := sim.New(c.Network.For(c.UE), sim.Options{})
	if err != nil {
		panic(err)
	}
	defer network.Close()
	phone, err := ue.New(c.UE, ue.Options{Dial: network.Dial})
	if err != nil {
		panic(err)
	}
	defer phone.Close()

	phone.SwitchOn()
	if err := phone.Await(ctx, func() bool { return phone.IMS().Registered }); err != nil {
		panic(err)
	}
	if err := phone.Call(ctx, modem.Dial{To: "600"}); err != nil {
		panic(err)
	}
	err = phone.Await(ctx, func() bool {
		calls := phone.IMS().Calls
		return len(calls) == 1 && calls[0].State == modem.Active
	})
	if err != nil {
		panic(err)
	}
	fmt.Println("talking to", phone.IMS().Calls[0].Number)
	fmt.Println(phone.HangUp(ctx))
	// Output:
	// talking to 600
	// <nil>
}

// Each event of docs/events.md is a type of package trace.
func ExampleOptions_events() {
	c := config.Default()
	c.UE.TUN = ""
	network, err := sim.New(c.Network.For(c.UE), sim.Options{})
	if err != nil {
		panic(err)
	}
	defer network.Close()

	// The layers call a sink on their own goroutines, so it must not keep them waiting.
	events := make(chan trace.Event, 1024)
	sink := func(r trace.Record) {
		select {
		case events <- r.Event:
		default:
			log.Print("an event was lost")
		}
	}
	phone, err := ue.New(c.UE, ue.Options{Dial: network.Dial, Sinks: trace.Sinks{Events: []func(trace.Record){sink}}})
	if err != nil {
		panic(err)
	}
	defer phone.Close()

	phone.SwitchOn()
	for event := range events {
		switch e := event.(type) {
		case trace.Registered:
			fmt.Println(e.Name(), e.PLMN)
		case trace.SessionUp:
			fmt.Println(e.Name(), e.DNN, e.IP)
			return
		}
	}
	// Output:
	// registered 001-01
	// pdu_session_up internet 10.45.0.2
}
