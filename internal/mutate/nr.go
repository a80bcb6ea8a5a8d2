package main

// nrMutations are for the cases that stay in NR.
var nrMutations = []mutation{
	{"Paging is put in category 7", "stack/uac/category.go", `{"1", ForPaging, MTAccess}`, `{"1", ForPaging, MOData}`, []purpose{{"11.3.2", 1}}},
	{"A voice call is put in category 7", "stack/uac/category.go", `{"5", ForVoice, MOVoice}`, `{"5", ForVoice, MOData}`, []purpose{{"11.3.1", 1}}},
	{"IMS registration is put in category 7", "stack/uac/category.go", `{"7.1", ForIMSRegistration, IMSRegistration}`, `{"7.1", ForIMSRegistration, MOData}`, []purpose{{"11.3.10", 1}}},
	{"A voice call has the cause mo-Data", "stack/uac/category.go", "return CauseMOVoiceCall", "return CauseMOData", []purpose{{"11.3.1", 2}}},
	{"A video call's cause outranks identity 1", "stack/uac/category.go", "case ids.Has(MPS):", "case ids.Has(MPS) && c != MOVideo:", []purpose{{"11.3.5", 4}}},
	{"Operator-defined categories are ignored", "stack/uac/category.go", "case defined != nil:", "case defined != nil && false:", []purpose{{"11.3.9", 1}, {"11.3.9a", 1}}},

	{"Identity 1 is valid abroad", "stack/uac/identity.go", "s.MPS && (home || homeCountry)", "s.MPS", []purpose{{"11.3.5", 1}}},
	{"Identity 2 is valid abroad", "stack/uac/identity.go", "s.MCS && (home || homeCountry)", "s.MCS", []purpose{{"11.3.6", 3}}},
	{"The MPS indicator is ignored", "stack/uac/identity.go", "network.MPS || ", "", []purpose{{"11.3.5", 2}}},
	{"The MCS indicator is ignored", "stack/uac/identity.go", "network.MCS || ", "", []purpose{{"11.3.6", 4}}},
	{"Identities 11 and 15 are valid in all the home country", "stack/uac/identity.go", "if home {", "if homeCountry {", []purpose{{"11.3.7", 3}}},
	{"Identities 12 to 14 are valid in the HPLMN alone", "stack/uac/identity.go", "if homeCountry {", "if home {", []purpose{{"11.3.7", 4}}},

	{"An emergency is never barred", "stack/uac/barring.go", "case a.Category == MTAccess:", "case a.Category == MTAccess || a.Category == Emergency:", []purpose{{"11.3.2", 2}}},
	{"T302 bars an emergency", "stack/uac/barring.go", "running.T302 && a.Category != Emergency", "running.T302", []purpose{{"11.3.2", 3}}},
	{"A special identity is always exempt", "stack/uac/barring.go", "case a.Identities.Intersects(s.Exempt):", "case a.Identities.HighPriority():", []purpose{{"11.3.5", 3}, {"11.3.6", 1}, {"11.3.7", 1}}},
	{"No identity is ever exempt", "stack/uac/barring.go", "case a.Identities.Intersects(s.Exempt):", "case false:", []purpose{{"11.3.6", 2}, {"11.3.7", 2}}},
	{"A PLMN's own list does not hide the common one", "stack/uac/barring.go", "list, source = p.List, FromExplicit", "list, source = append(list[:len(list):len(list)], p.List...), FromExplicit", []purpose{{"11.3.4", 2}}},

	{"An implicit list starts at category 0", "internal/stack/rrc/rrcmsg/barring.go", "uac.Category(i + 1), Set", "uac.Category(i), Set", []purpose{{"11.3.4", 1}}},
	{"Barring is not obeyed in RRC_INACTIVE", "internal/stack/rrc/access_control.go", "case !allowed:", "case !allowed && r.state != inactive:", []purpose{{"11.3.1a", 1}}},
	{"A new SIB1 stops T390", "internal/stack/rrc/system_information.go", "\tc.sib1PDU, c.systemInformation =", "\tr.stopT390()\n\tc.sib1PDU, c.systemInformation =", []purpose{{"11.3.1a", 2}}},
	{"A connected UE does not read SIB1 again", "internal/stack/rrc/system_information.go", "m&link.SystemInfoModification != 0", "m&link.SystemInfoModification != 0 && r.state != connected", []purpose{{"11.3.1", 4}}},
	{"Every resumption has the cause mo-Signalling", "internal/stack/rrc/resume.go", "ResumeCause](string(p.cause))", "ResumeCause](string(uac.CauseMOSignalling))", []purpose{{"11.3.1a", 3}}},
	{"An RNA update is put in category 3", "internal/stack/rrc/inactive.go", "Category: uac.RNAUpdate,", "Category: uac.MOSignalling,", []purpose{{"11.3.3", 1}}},
	{"A barred RNA update is forgotten", "internal/stack/rrc/inactive.go", "if r.rnaBarred = !allowed; allowed {", "if r.rnaUpdateDue = allowed; allowed {", []purpose{{"11.3.3", 2}}},

	{"A service is not checked in connected mode", "internal/stack/nas5gmm/services.go", "checked: true, awaited: true", "awaited: true", []purpose{{"11.3.1", 3}}},
	{"Definitions are lost at switch-off", "internal/stack/nas5gmm/power.go", "\tm.forgetForbidden()", "\tm.categories = nil\n\tm.forgetForbidden()", []purpose{{"11.3.9", 2}}},
	{"Definitions do not hold in an equivalent PLMN", "internal/stack/nas5gmm/access_categories.go", "range m.withEquivalents(n)", "range []ident.NetworkID{n}", []purpose{{"11.3.9", 3}}},
	{"Definitions hold in every network", "internal/stack/nas5gmm/access_categories.go", "c.Network == giver }", "giver != networkNone }", []purpose{{"11.3.9", 4}, {"11.3.9a", 2}}},
	{"IMS is not told of alleviation", "ue/host.go", "u.ims.BarringAlleviated()", "_ = ind", []purpose{{"11.3.10", 2}}},

	{"EF_ECC is not read", "internal/ims/subscriber.go", "emergencyCodes: card.EmergencyCodes(), ", "", []purpose{{"11.4.1", 1}}},
	{"Two emergency categories are swapped", "internal/ims/numbers.go", `{"police", "ambulance",`, `{"ambulance", "police",`, []purpose{{"11.4.1", 2}}},
	{"A wrong MAC is answered with another cause", "internal/stack/nas5gmm/authentication.go", "Cause: nas.MMMACFailure}", "Cause: nas.MMNon5GAuthenticationUnacceptable}", []purpose{{"11.4.1", 3}}},
	{"Other sessions outlast T3520", "internal/stack/nas5gmm/authentication.go", "m.sm.ReleaseAllButEmergency()", "", []purpose{{"11.4.1", 4}}},
	{"T3346 holds an emergency back", "internal/stack/nas5gmm/registration.go", "urgent := m.paged || emergency && n.awaited", "urgent := m.paged", []purpose{{"11.4.4", 1}}},
	{"T3396 holds every DNN back", "internal/stack/nas5gsm/restriction.go", "switch b := e.blockedBy(c); {", "b := e.blockedBy(c)\n\tif len(e.backOffs) > 0 {\n\t\tb = e.backOffs[0]\n\t}\n\tswitch {", []purpose{{"11.4.4", 2}}},

	{"An eCall-only UE registers at switch-on", "internal/stack/nas5gmm/ecall.go", "m.card.ECall().Mode == usim.ECallOnly", "m.card.ECall().Mode == usim.ECallAndNormal", []purpose{{"11.5.1", 1}}},
	{"The registration for an eCall is no emergency", "internal/stack/nas5gmm/access.go", "return s.Purpose == uac.ForEmergency", "return false", []purpose{{"11.5.1", 2}}},
	{"An eCall goes without its MSD", "internal/ims/ecall.go", "if c.out.dial.ECall == nil {", "if c.out.dial.ECall == nil || c.peer.service.Emergency() {", []purpose{{"11.5.1", 3}}},
	{"A test eCall is an emergency", "ue/ims.go", "ims.TestECall:            {Purpose: uac.ForVoice,", "ims.TestECall: {Purpose: uac.ForEmergency,", []purpose{{"11.5.2", 1}}},
	{"Every session is asked for as an emergency", "internal/stack/nas5gmm/transport.go", "new(nas.RequestInitial)", "new(nas.RequestInitialEmergency)", []purpose{{"11.5.2", 2}}},
	{"An eCall-only UE ignores paging", "internal/stack/nas5gmm/service_request.go", "m.paged = true", "m.paged = !m.awake", []purpose{{"11.5.1", 4}, {"11.5.2", 3}}},
	{"An eCall-only UE makes no periodic update", "internal/stack/nas5gmm/registration.go", "m.periodicDue = true", "m.periodicDue = !m.awake", []purpose{{"11.5.1", 5}, {"11.5.2", 4}}},
	{"T3444 and T3445 run a minute long", "internal/stack/nas5gmm/ecall.go", "callbackTime = 12 * time.Hour", "callbackTime = 12*time.Hour + time.Minute", []purpose{{"11.5.1", 6}, {"11.5.2", 7}}},
}
