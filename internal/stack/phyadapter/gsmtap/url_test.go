package gsmtap

import (
	"fmt"
	"strings"
	"testing"
)

var urls = map[string]string{
	"gsmtap://":                             "{239.193.23.1:4729 239.193.23.2:4729  1}",
	"gsmtap://239.1.1.1?uplink=239.1.1.2:5": "{239.1.1.1:4729 239.1.1.2:5  1}",
	"gsmtap://239.1.1.1:7/?dev=eth0&ttl=3":  "{239.1.1.1:7 239.193.23.2:4729 eth0 3}",
	"gsmtap://127.0.0.1":                    "not an IPv4 multicast group",
	"gsmtap://localhost":                    "not an IPv4 multicast group",
	"gsmtap://?uplink=192.0.2.1":            "not an IPv4 multicast group",
	"gsmtap://[ff02::1]:4729":               "not an IPv4 multicast group",
	"gsmtap://239.1.1.1:0":                  "not an IPv4 multicast group",
	"gsmtap://?ttl=2":                       "needs dev",
	"gsmtap://?dev=eth0&ttl=256":            "1 to 255",
	"gsmtap://?device=eth0":                 "the options are",
	"gsmtap://?dev=lo&dev=eth0":             "at most once",
	"gsmtap://239.1.1.1/path":               "is not of the form",
	"gsmtap:239.1.1.1":                      "is not of the form",
}

func TestParseURL(t *testing.T) {
	for url, want := range urls {
		o, err := ParseURL(url)
		got := fmt.Sprint(o)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s gave %s, want %s", url, got, want)
		}
	}
}

func FuzzParseURL(f *testing.F) {
	for url := range urls {
		f.Add(url)
	}
	f.Fuzz(func(t *testing.T, url string) {
		o, err := ParseURL(url)
		if err == nil && (!o.Uplink.Addr().IsMulticast() || !o.Downlink.Addr().IsMulticast() || o.Device != "" && !strings.Contains(url, "?")) {
			t.Errorf("%q gave %v", url, o)
		}
	})
}
