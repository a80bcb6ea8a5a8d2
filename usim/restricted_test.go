package usim

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
)

func expect(t *testing.T, c *Card, cmd Command, want string) {
	t.Helper()
	r := c.Access(cmd)
	if got := fmt.Sprintf("%02x%02x%x", r.SW1, r.SW2, r.Data); got != strings.ReplaceAll(want, " ", "") {
		t.Errorf("%x gives %s, want %s", cmd, got, want)
	}
}

func TestAccess(t *testing.T) {
	c := must(New(fullProfile()))
	c.SetSecurityContext(context)
	const adm, pin1 = "a406 83010a 950108", "a406 830101 950108"
	for _, step := range []struct {
		cmd  Command
		want string
	}{
		{Command{ReadBinary, 0x6f07, 0, 0, 9, nil, nil}, "9000 082926101160845740"},
		{Command{ReadBinary, 0x6f07, 0, 7, 0, nil, unhex("3f007fff")}, "9000 5740"},
		{Command{ReadBinary, 0x6f07, 0, 1, 2, nil, unhex("7fff")}, "9000 2926"},
		{Command{ReadBinary, 0x6f07, 0, 0, 10, nil, nil}, "6c09"},
		{Command{ReadBinary, 0x6f07, 0, 9, 1, nil, nil}, "6b00"},
		{Command{ReadBinary, 0x6f07, 0x87, 0, 1, nil, nil}, "6a86"},
		{Command{ReadBinary, 0x6f07, 0, 0, 9, nil, unhex("7f20")}, "6a82"},
		{Command{ReadBinary, 0x2fe2, 0, 0, 1, nil, unhex("3f00")}, "9000 98"},
		{Command{ReadBinary, 0x4f0a, 0, 0, 4, nil, unhex("7fff5fc0")}, "9000 76f80000"},
		{Command{ReadBinary, 0x4f0a, 0, 0, 4, nil, unhex("7fff")}, "6a82"},
		{Command{ReadBinary, 0x1234, 0, 0, 0, nil, nil}, "6a82"},
		{Command{ReadBinary, 0x4f03, 0, 0, 0, nil, nil}, "6981"},
		{Command{ReadRecord, 0x6f07, 1, 4, 0, nil, nil}, "6981"},
		{Command{ReadRecord, 0x6fb7, 2, 4, 4, nil, nil}, "9000 19f3ff02"},
		{Command{ReadRecord, 0x6fb7, 0, 2, 0, nil, nil}, "9000 19f1ff01"},
		{Command{ReadRecord, 0x6fb7, 0, 3, 0, nil, nil}, "9000 19f3ff02"},
		{Command{ReadRecord, 0x6fb7, 3, 4, 4, nil, nil}, "6a83"},
		{Command{ReadRecord, 0x6fb7, 1, 4, 3, nil, nil}, "6c04"},
		{Command{ReadRecord, 0x4f03, 1, 4, 57, nil, nil}, "9000 a037 800103 8120" + ff(32) + "820400000102 830400000005 840112 850121"},
		{Command{UpdateBinary, 0x6f07, 0, 0, 1, []byte{0}, nil}, "6982"},
		{Command{UpdateRecord, 0x6fb7, 1, 4, 4, unused(4), nil}, "6982"},
		{Command{UpdateBinary, 0x6f56, 0, 0, 1, []byte{1}, nil}, "6982"},
		{Command{UpdateBinary, 0x6f7b, 0, 10, 3, unused(3), nil}, "6700"},
		{Command{UpdateBinary, 0x6f7b, 0, 0, 3, unused(2), nil}, "6700"},
		{Command{UpdateRecord, 0x4f03, 1, 4, 3, unused(3), nil}, "6700"},
		{Command{UpdateBinary, 0x6f7b, 0, 9, 3, unhex("00f120"), nil}, "9000"},
		{Command{Instruction: GetResponse, File: 0x6f07},
			"9000 6235 82024121 83026f07 8a0105 ab21 800101" + pin1 + "800102" + adm + "800118" + adm + "80020009 880138"},
		{Command{Instruction: GetResponse, File: 0x6fb7},
			"9000 6232 82054221000402 83026fb7 8a0105 ab1b 800101 9000 800102" + adm + "800118" + adm + "80020008 880108"},
		{Command{Instruction: Status}, "9000 622c 82027821 83027fff 8407a0000000871002 8a0105 ab0b 80017f" + adm + "c609 900100 830101 830181"},
		{Command{Instruction: Status, File: 0x4f01, P3: 10}, "9000 6223 82027821 83025fc0"},
		{Command{Instruction: Status, P2: 0x0c}, "9000"},
		{Command{Instruction: 203, File: 0x6f07}, "6d00"},
	} {
		expect(t, c, step.cmd, step.want)
	}
	same(t, "forbidden", c.ForbiddenPLMNs(), plmns("246-81", "001-02"))
	got, _ := c.SecurityContext()
	same(t, "context after a masked read", got, context)

	masked := c.Access(Command{ReadRecord, 0x4f03, 1, 4, 0, nil, nil}).Data
	expect(t, c, Command{UpdateRecord, 0x4f03, 1, 4, 57, masked, nil}, "9000")
	if _, ok := c.SecurityContext(); ok {
		t.Error("a masked record reads as a valid context")
	}
}

func TestAccessConditions(t *testing.T) {
	p := fullProfile()
	p.PIN, p.PIN2, p.Services = PIN{Code: "1234"}, PIN{Code: "5678"}, []Service{ServiceSUCIByUSIM}
	c := must(New(p))
	readIMSI, enableFDN := Command{ReadBinary, 0x6f07, 0, 0, 1, nil, nil}, Command{UpdateBinary, 0x6f56, 0, 0, 1, []byte{1}, nil}
	expect(t, c, Command{ReadRecord, 0x6fb7, 1, 4, 0, nil, nil}, "9000 19f1ff01")
	expect(t, c, readIMSI, "6982")
	same(t, "PIN", c.VerifyPIN(PIN1, "1234"), nil)
	expect(t, c, readIMSI, "9000 08")
	expect(t, c, Command{ReadBinary, 0x4f07, 0, 0, 0, nil, nil}, "6a82")
	expect(t, c, enableFDN, "6982")
	same(t, "PIN2", c.VerifyPIN(PIN2, "5678"), nil)
	expect(t, c, enableFDN, "9000")
	same(t, "fixed dialling", c.FixedDialling(), true)
}

func FuzzAccess(f *testing.F) {
	for _, info := range catalogue {
		for _, ins := range []Instruction{ReadBinary, ReadRecord, GetResponse, UpdateBinary, UpdateRecord, Status} {
			f.Add(uint8(ins), uint16(info.id), uint8(0), uint8(2), uint8(1), []byte{1}, []byte{})
		}
	}
	p := fullProfile()
	p.PIN2 = PIN{Code: "1234", Disabled: true}
	f.Fuzz(func(t *testing.T, ins uint8, id uint16, p1, p2, p3 uint8, data, path []byte) {
		c := must(New(p))
		c.SetSecurityContext(context)
		c.State()
		r := c.Access(Command{Instruction(ins), FileID(id), p1, p2, p3, data, path})
		if bytes.Contains(r.Data, context.KAMF[:2]) || len(r.Data) > 256 {
			t.Errorf("the response is %x", r.Data)
		}
		if r.SW1 != 0x90 && c.Changed() {
			t.Error("a refused command changed the card")
		}
		restored := must(New(p))
		same(t, "Restore", restored.Restore(c.State()), nil)
		same(t, "restored files", readAll(restored), readAll(c))
	})
}
