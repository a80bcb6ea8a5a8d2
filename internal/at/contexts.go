package at

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/modem"
)

var contextCommands = []command{
	{name: "+CGDCONT", set: defineContext, read: readContexts, test: testContexts},
	{name: "+CGACT", set: activateContexts, read: readActivation, test: supports("(0,1)")},
}

var pdpTypes = []string{modem.IPv4: "IP", modem.IPv6: "IPV6", modem.IPv4v6: "IPV4V6"}

// option is a number of +CGDCONT, with the highest value that describes what the UE does.
type option struct {
	name    string
	highest int
}

// contextOptions lie between <PDP_addr> and <S-NSSAI>, and laterContextOptions follow that.
var (
	contextOptions = [...]option{
		{"d_comp", 0}, {"h_comp", 0}, {"IPv4AddrAlloc", 0}, {"request_type", 2}, {"P-CSCF_discovery", 1},
		{"IM_CN_Signalling_Flag_Ind", 0}, {"NSLPI", 1}, {"securePCO", 0}, {"IPv4_MTU_discovery", 1},
		{"Local_Addr_Ind", 0}, {"Non-IP_MTU_discovery", 0}, {"Reliable_Data_Service", 0}, {"SSC_mode", 0},
	}
	laterContextOptions = []option{{"Pref_access_type", 0}, {"RQoS_ind", 0}, {"MH6-PDU", 0}, {"Always-on_req", 0}}
)

const (
	requestTypeOption, nslpiOption = 3, 6 // their places in contextOptions
	emergencyRequest               = 1
)

func (p *parameters) cid() modem.CID {
	return modem.CID(p.number("cid", 1, int(modem.MaxCID), required))
}

// cids reads the rest of the parameters as a list of contexts, which may be empty.
func (p *parameters) cids() []modem.CID {
	var cids []modem.CID
	for p.given() {
		if cid := p.cid(); !slices.Contains(cids, cid) {
			cids = append(cids, cid)
		}
	}
	return cids
}

// defineContext is +CGDCONT (TS 27.007 10.1.1).
func defineContext(r *request) error {
	c := modem.Context{CID: r.cid()}
	if len(r.values) == 0 && r.err == nil {
		return r.ask(func(done func(error)) { r.modem.Undefine(c.CID, done) })
	}
	if name := r.text(); name != "" {
		i := slices.Index(pdpTypes, strings.ToUpper(name))
		if i < 0 {
			r.refuse("<PDP_type> must be IP, IPV6 or IPV4V6")
		}
		c.Type = modem.IPType(i)
	}
	c.DNN = ident.DNN(r.text())
	r.text() // <PDP_addr> is ignored (note 3)
	for i, o := range contextOptions {
		switch n := r.number(o.name, 0, o.highest, 0); i {
		case requestTypeOption:
			c.Emergency = n == emergencyRequest
		case nslpiOption: // the two overrides go together (TS 24.368 5.9, 5.10)
			c.OverrideEAB = n == 1
		}
	}
	if text := r.text(); text != "" {
		slice, ok := parseSlice(text)
		if !ok {
			r.refuse(`<S-NSSAI> must be "sst" or "sst.sd" in hex, as in "01.00007B"`)
		}
		c.Slice = &slice
	}
	for _, o := range laterContextOptions {
		r.number(o.name, 0, o.highest, 0)
	}
	if err := r.end(); err != nil {
		return err
	}
	return r.ask(func(done func(error)) { r.modem.Define(c, done) })
}

func readContexts(r *request) error {
	for _, c := range r.status.Contexts {
		options := [len(contextOptions)]field{"0", "0"}
		if c.Emergency || c.Slice != nil {
			options[2], options[requestTypeOption] = "0", flag(c.Emergency)
		}
		if c.OverrideEAB {
			options[nslpiOption] = "1"
		}
		r.reply(slices.Concat([]field{number(c.CID), quote(pdpTypes[c.Type]), quote(c.DNN), quote("")},
			options[:], []field{sliceField(c.Slice)})...)
	}
	return nil
}

func testContexts(r *request) error {
	ranges := func(options []option) (fields []field) {
		for _, o := range options {
			if o.highest == 0 {
				fields = append(fields, "(0)")
			} else {
				fields = append(fields, list("0-"+number(o.highest)))
			}
		}
		return fields
	}
	for _, name := range pdpTypes {
		r.reply(list("1-"+number(modem.MaxCID)), quote(name), "", "", join(ranges(contextOptions[:])), "", join(ranges(laterContextOptions)))
	}
	return nil
}

func parseSlice(text string) (ident.SNSSAI, bool) {
	sstText, sdText, hasSD := strings.Cut(text, ".")
	sst, err := strconv.ParseUint(sstText, 16, 8)
	sd := uint64(ident.NoSD)
	if err == nil && hasSD {
		sd, err = strconv.ParseUint(sdText, 16, 24)
	}
	return ident.NewSNSSAI(uint8(sst), uint32(sd)), err == nil
}

func sliceText(s ident.SNSSAI) string {
	if s.HasSD {
		return fmt.Sprintf("%02X.%06X", s.SST, s.SD)
	}
	return fmt.Sprintf("%02X", s.SST)
}

func sliceField(s *ident.SNSSAI) field {
	if s == nil {
		return ""
	}
	return quote(sliceText(*s))
}

// activateContexts is +CGACT (TS 27.007 10.1.10).
func activateContexts(r *request) error {
	up := r.number("state", 0, 1, required) == 1
	cids := r.cids()
	if err := r.end(); err != nil {
		return err
	}
	if len(cids) == 0 {
		for _, c := range r.status.Contexts {
			if _, active := session(&r.status, c.CID); up && !c.Emergency || !up && active {
				cids = append(cids, c.CID)
			}
		}
	}
	if up {
		return r.activate(cids)
	}
	return r.deactivate(cids)
}

// activate takes the contexts in turn, and stops at the first that fails. The UE attaches first
// if it has to, though not for an emergency context, whose registration is of another kind.
func (r *request) activate(cids []modem.CID) error {
	if len(cids) == 0 {
		return nil
	}
	activateFirst := func() error {
		return r.await(func(done func(error)) { r.modem.Activate(cids[0], done) },
			onSuccess(func() error { return r.activate(cids[1:]) }))
	}
	if c, defined := definition(&r.status, cids[0]); defined && !c.Emergency && !r.status.Attached {
		return r.await(func(done func(error)) { r.modem.Attach(true, done) }, onSuccess(activateFirst))
	}
	return activateFirst()
}

func (r *request) deactivate(cids []modem.CID) error {
	if len(cids) == 0 {
		return nil
	}
	r.deactivating[cids[0]]++
	return r.await(func(done func(error)) { r.modem.Deactivate(cids[0], done) }, func(err error) error {
		r.deactivating[cids[0]]--
		if err != nil {
			return err
		}
		return r.deactivate(cids[1:])
	})
}

func readActivation(r *request) error {
	for _, c := range r.status.Contexts {
		_, active := session(&r.status, c.CID)
		r.reply(number(c.CID), flag(active))
	}
	return nil
}

func definition(s *modem.Status, cid modem.CID) (modem.Context, bool) {
	for _, c := range s.Contexts {
		if c.CID == cid {
			return c, true
		}
	}
	return modem.Context{}, false
}

func session(s *modem.Status, cid modem.CID) (modem.Session, bool) {
	for _, active := range s.Sessions {
		if active.CID == cid {
			return active, true
		}
	}
	return modem.Session{}, false
}
