package main

// eutraMutations are for the cases that change between NR and E-UTRA.
var eutraMutations = []mutation{
	{"The offer of emergency fallback is taken for one of emergency services", "internal/stack/nas5gmm/registration.go", "m.eps.offersFallback = true, true", "m.eps.offersFallback = true, false", []purpose{{"11.1.7", 1}}},
	{"A redirection to E-UTRA is ignored", "internal/stack/rrc/eutra_connection.go", "case eutra != nil && (", "case false && (", []purpose{{"11.1.7", 2}}},
	{"An emergency has the cause mo-Data in E-UTRA", "internal/stack/rrc/eutra_idle.go", "return uac.CauseEmergency", "return uac.CauseMOData", []purpose{{"11.1.7", 2}}},
	{"An update never has the active flag", "internal/stack/nas5gmm/emm_registration.go", "Active: m.followOn}", "Active: false}", []purpose{{"11.1.7", 3}}},
	{"The UE hides that it comes from 5GS", "internal/stack/nas5gmm/emm_registration.go", "N1Registered: m.attached", "N1Registered: false", []purpose{{"11.1.7", 3}, {"11.5.2", 5}}},
	{"The update is not protected with the 5G context", "internal/stack/nas5gmm/emm_protection.go", "m.context.ProtectForEPS(m.initial)", "m.context.ProtectForEPS(m.initial); pdu[1]++", []purpose{{"11.5.2", 5}}},
	{"An emergency PDN connection is asked for as an ordinary one", "internal/stack/nas5gsm/esm.go", "req.RequestType = nas.PDNEmergency", "", []purpose{{"11.1.7", 4}}},
	{"The UE hides that it comes from EPS", "internal/stack/nas5gmm/s1_mode.go", "S1Registered: m.attached", "S1Registered: false", []purpose{{"11.5.2", 6}}},
	{"Sessions are lost on the way back from EPS", "internal/stack/nas5gsm/interworking.go", "!e.s1 && s.qos.rules == nil)", "!e.s1)", []purpose{{"11.5.2", 6}}},
	{"A change of system restarts T3445", "internal/stack/nas5gmm/s1_mode.go", "m.sm.SetMode(m.s1)", "m.sm.SetMode(m.s1); m.called[TestECall] = true", []purpose{{"11.5.2", 7}}},
}
