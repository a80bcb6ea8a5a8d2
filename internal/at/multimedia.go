package at

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ueemu/ueemu/internal/ims"
	"github.com/ueemu/ueemu/modem"
)

// TS 27.007 13.2, 8.72 and 8.73.
var multimediaCommands = needing(hasCalls, []command{
	{name: "+CDU", set: dialURI, test: supports(`("sip","tel","urn")`)},
	{name: "+CDEFMP", set: defineProfile, read: readProfiles, test: supports("(1-8)")},
	{name: "+CCMMD", set: modifyMedia, read: func(*request) error { return nil }},
	{name: "+CLCCS", run: listCallsWithMedia},
	{name: "+CMCCS", set: setCallMonitor, read: readCallMonitor, test: supports("(0,2)")},
})

const maxProfiles = 8

// The <SDP_md> that a call can have. The UE codes the media itself, so the m-lines are partial (13.2.4).
const (
	audioOnly     = "m=audio"
	audioAndVideo = "m=audio\r\nm=video"
)

// The <neg_status> of +CCMMD and +CMCCSI.
const (
	mediaActive = iota + 1
	mediaProposed
	mediaAccepted
	mediaRejected
)

// media reads an <SDP_md> for its media types, and gives it in the form above, or empty if it is omitted.
func (p *parameters) media() string {
	description, media := p.text(), ""
	for line := range strings.FieldsSeq(description) {
		switch kind, isMedia := strings.CutPrefix(line, "m="); {
		case !isMedia:
		case kind == "video":
			media = audioAndVideo
		case kind != "audio":
			p.refuse("<SDP_md> may have only m=audio and m=video")
		case media == "":
			media = audioOnly
		}
	}
	if description != "" && media == "" {
		p.refuse(`<SDP_md> must be "m=audio" or "m=audio\0D\0Am=video"`)
	}
	return media
}

func defineProfile(r *request) error {
	index, media := r.number("mpidx", 1, maxProfiles, 0), r.media()
	switch err := r.end(); {
	case err != nil:
		return err
	case index == 0 && media == "":
		clear(r.profiles[:])
		return nil
	case index == 0:
		if index = slices.Index(r.profiles[:], "") + 1; index == 0 {
			return &refusal{cmeError{20, "memory full"}, "every media profile is in use: AT+CDEFMP= clears them"}
		}
		r.reply(number(index))
	}
	r.profiles[index-1] = media
	return nil
}

func readProfiles(r *request) error {
	for i, media := range r.profiles {
		if media != "" {
			r.reply(number(i+1), quote(media))
		}
	}
	return nil
}

func dialURI(r *request) error {
	const mmtel, restrict = 1, 1
	dialling, uri := r.number("action", 0, 1, required) == 1, r.text()
	r.number("client", mmtel, mmtel, mmtel)
	profile := r.number("mpidx", 1, maxProfiles, 0)
	hide := r.number("CLIR_OIR", 0, 2, 0) == restrict
	r.number("CUG_pointer", 0, 0, 0)
	r.number("type_of_call", 0, 0, 0)
	if dialling && uri == "" {
		r.refuse("<URI> is missing")
	}
	switch err := r.end(); {
	case err != nil:
		return err
	case !dialling:
		for _, scheme := range []string{"sip", "tel", "urn"} {
			r.print(format("+CDUT", quote(scheme), number(mmtel)))
		}
		return nil
	case profile != 0 && r.profiles[profile-1] == "":
		return &refusal{kindErrors[modem.NoSuchContext], fmt.Sprintf("media profile %d is not defined: see AT+CDEFMP", profile)}
	}
	video := profile != 0 && r.profiles[profile-1] == audioAndVideo
	return r.place(modem.Dial{To: uri, Video: video, HideCaller: hide}, onSuccess(func() error {
		r.reply(number(r.lastDialled))
		if _, ok := findCall(&r.ims, r.lastDialled); ok {
			r.client.dialled = append(r.client.dialled, r.lastDialled)
		}
		return nil
	}))
}

func modifyMedia(r *request) error {
	id := modem.CallID(r.number("ccidx", 1, maxCallID, required))
	status, media := r.number("neg_status", mediaActive, mediaRejected, required), r.media()
	if status <= mediaProposed && media == "" {
		r.refuse("<SDP_md> is missing")
	}
	call, _ := findCall(&r.ims, id)
	rings := call.State == modem.Incoming || call.State == modem.Waiting
	var step ims.VideoChange
	switch {
	case rings && status == mediaRejected:
		return r.control(func(done func(error)) { r.calls.HangUp(id, done) })
	case rings && status == mediaAccepted && call.Video && media == audioOnly:
		return &refusal{notSupported, "a video call is answered with its video: answer it, then remove that with AT+CCMMD"}
	case rings && status == mediaAccepted:
		return answer(r)
	case status == mediaRejected, status == mediaAccepted && media == audioOnly:
		step = ims.RejectVideo
	case status == mediaAccepted:
		step = ims.AcceptVideo
	case media == audioOnly:
		step = ims.RemoveVideo
	default:
		step = ims.AddVideo
	}
	return r.control(func(done func(error)) { r.calls.ModifyVideo(id, step, done) })
}

func listCallsWithMedia(r *request) error {
	for _, call := range r.ims.Calls {
		r.reply(callFields(call, callStatus(call))...)
	}
	return nil
}

func setCallMonitor(r *request) error {
	n := r.number("n", 0, 2, 0)
	if n == 1 {
		r.refuse("<n> must be 0 or 2")
	}
	return store(r, &r.client.callMonitor, n)
}

func readCallMonitor(r *request) error {
	r.reply(number(r.client.callMonitor))
	return nil
}

// Some <ccstatus> values. Those with two directions are the outgoing one's, and the incoming one's follows.
const (
	callIdle     = 1
	callReleased = 7
	callBusy     = 9
	callHeld     = 13
)

func callStatus(call modem.Call) int {
	if call.State == modem.Held && !call.Outgoing {
		return callHeld + 1
	}
	return [...]int{modem.Dialling: 2, modem.Alerting: 4, modem.Incoming: 5, modem.Active: 6, modem.Waiting: 12, modem.Held: callHeld}[call.State]
}

// callFields is what +CLCCS and +CMCCSI share.
func callFields(call modem.Call, status int) []field {
	negotiation, media := mediaActive, audioOnly
	if call.Video || call.VideoOffered {
		media = audioAndVideo
	}
	if call.VideoOffered || call.State != modem.Active && call.State != modem.Held {
		negotiation = mediaProposed
	}
	if status == callIdle || status >= callReleased && status <= callBusy {
		negotiation, media = 0, ""
	}
	party := []field{"0", "0", quote("")}
	switch {
	case call.URI != "":
		party = []field{"1", "0", quote(call.URI)}
	case call.Number != "":
		party = []field{"2", numberType(call.Number), quote(call.Number)}
	}
	const notCS, notMultiparty = "0", "0"
	return append([]field{
		number(call.ID), flag(!call.Outgoing), flag(negotiation != 0), number(negotiation), quote(media), notCS, number(status), notMultiparty,
	}, party...)
}

func (c *Client) monitor(call modem.Call, status int) {
	if c.callMonitor != 0 {
		const noExitCause = "0,0"
		c.notify(format("+CMCCSI", append(callFields(call, status), noExitCause)...))
	}
}

func reportProgress(c *Client, old, now *modem.IMSStatus) {
	for _, call := range now.Calls {
		was, known := findCall(old, call.ID)
		if !known || !slices.Equal(callFields(was, callStatus(was)), callFields(call, callStatus(call))) {
			c.monitor(call, callStatus(call))
		}
		if call.State == modem.Active && (was.State == modem.Dialling || was.State == modem.Alerting) && slices.Contains(c.dialled, call.ID) {
			c.notify(format("+CDUU", number(call.ID), quote("ANSWERED")))
		}
	}
}

func reportRelease(c *Client, e modem.CallEnd) {
	status, code := callReleased, "CONNECTION TERMINATED"
	switch {
	case e.Ending == modem.Busy:
		status, code = callBusy, "BUSY"
	case e.Ending == modem.NoAnswer:
		code = "NO ANSWER"
	case !e.Call.Outgoing:
		status++
	}
	c.monitor(e.Call, status)
	c.monitor(e.Call, callIdle)
	if i := slices.Index(c.dialled, e.Call.ID); i >= 0 {
		c.dialled = slices.Delete(c.dialled, i, i+1)
		if e.Ending != modem.HungUp {
			c.notify(format("+CDUU", number(e.Call.ID), quote(code)))
		}
	}
}
