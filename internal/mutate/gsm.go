package main

// gsmMutations are for the cases of TS 51.010-1.
var gsmMutations = []mutation{
	{"EAB bars an emergency call", "internal/stack/gsm/access_control.go", "case p == forEmergency:", "case p == forEmergency && !m.barredByEAB():", []purpose{{"26.9.6.1.3", 1}}},
	{"An emergency call asks for a channel as an ordinary one", "internal/stack/gsm/random_access.go", "0b101, 5", "0b111, 5", []purpose{{"26.9.6.1.3", 1}}},
	{"An emergency call is made with SETUP", "internal/stack/gsm/call_control.go", "case !c.Emergency:", "case c.Number != \"\":", []purpose{{"26.9.6.1.3", 1}}},
	{"No speech is sent", "internal/stack/gsm/call.go", "c.state != gsml3.Active || m.setting.mode == gsml3.Signalling", "true", []purpose{{"26.9.6.1.3", 1}}},
	{"Device properties is left out", "internal/stack/gsm/access_control.go", "if !m.subscription.LowPriority {", "if true {", []purpose{{"26.9.6.1.3", 2}, {"26.9.6.1.3-barred", 2}}},
	{"The low priority indicator is inverted", "internal/stack/gsm/access_control.go", "LowPriority: m.classes()&specialClasses == 0", "LowPriority: m.classes()&specialClasses != 0", []purpose{{"26.9.6.1.3", 2}}},
	{"System information 21 is ignored", "internal/stack/gsm/cell_selection.go", "c.eab[msg.Index] = msg.EAB", "", []purpose{{"26.9.6.1.3-barred", 1}}},
	{"Subcategory 00 counts for roamers only", "internal/stack/gsm/access_control.go", "gsml3.EABAll: uac.AudienceA", "gsml3.EABAll: uac.AudienceB", []purpose{{"26.9.6.1.3-barred", 1}}},
	{"EAB bars every class", "internal/stack/gsm/access_control.go", "m.classes()&ordinaryClasses&^eab.Barred == 0", "true", []purpose{{"26.9.6.1.3-barred", 2}}},
}
