package config

import (
	"strings"
	"testing"

	"github.com/ueemu/ueemu/codec/ident"
)

func TestAnAppsUUIDReadsTheSameHoweverItIsWritten(t *testing.T) {
	want := ident.App{OS: ident.OSID{0x97, 0xa4, 0x98, 0xe3, 0xfc, 0x92, 0x5c, 0x94, 0x89, 0x86, 0x03, 0x33, 0xd0, 0x6e, 0x4e, 0x47}, ID: "Meter"}
	for _, os := range []string{"97a498e3-fc92-5c94-8986-0333d06e4e47", "97A498E3FC925C9489860333D06E4E47", `"{97A498E3-FC92-5C94-8986-0333D06E4E47}"`} {
		c, err := Parse("ue.yaml", []byte("sessions:\n  - app: {os: "+os+", id: Meter}\n"))
		if err != nil || c.UE.Sessions[0].App != want {
			t.Errorf("%s gave %+v, %v", os, c.UE.Sessions, err)
		}
	}
}

func TestABadDefinitionIsRefusedByName(t *testing.T) {
	long := "[" + strings.Repeat("a", 60) + "1, " + strings.Repeat("b", 60) + ", " + strings.Repeat("c", 60) + ", " + strings.Repeat("d", 60) + ", " + strings.Repeat("e", 60) + "]"
	for definitions, want := range map[string]string{
		"{category: 31, dnns: [iot]}": "access_categories[0].category",
		"{category: 32}":              "has no criteria",
		"{category: 32, dnns: [a]}, {category: 33, dnns: [b]}": "access_categories[1].precedence is 0, as an earlier",
		"{category: 32, dnns: [a], standardized: 40}":          "not a standardized access category",
		"{category: 32, apps: [{os: android, id: x}]}":         "is not a UUID",
		"{category: 32, dnns: " + long + "}":                   "does not fit the 255 octets",
	} {
		if _, err := Parse("ue.yaml", []byte("network:\n  access_categories: ["+definitions+"]\n")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", definitions, err, want)
		}
	}
}
