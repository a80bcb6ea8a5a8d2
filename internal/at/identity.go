package at

// TS 27.007 5.1 to 5.4, and their twins in V.250 6.1.
var identityCommands = []command{
	{name: "I", run: identify},
	{name: "+GMI", run: manufacturer},
	{name: "+GMM", run: model},
	{name: "+GMR", run: revision},
	{name: "+GSN", run: serialNumber},
	{name: "+GCAP", run: supports("+CGSM")},
	{name: "+CGMI", run: manufacturer},
	{name: "+CGMM", run: model},
	{name: "+CGMR", run: revision},
	{name: "+CGSN", run: serialNumber, set: serialNumber, test: supports("(0-3)")},
}

func identify(r *request) error {
	r.number("value", 0, 9, 0)
	r.print(bare(r.identity.Manufacturer))
	r.print(bare(r.identity.Model))
	r.print(bare(r.identity.Revision))
	return r.end()
}

func manufacturer(r *request) error {
	r.print(bare(r.identity.Manufacturer))
	return nil
}

func model(r *request) error {
	r.print(bare(r.identity.Model))
	return nil
}

func revision(r *request) error {
	r.print(bare(r.identity.Revision))
	return nil
}

func serialNumber(r *request) error {
	switch imeisv := r.identity.IMEISV; r.number("snt", 0, 3, 0) {
	case 0:
		r.print(bare(r.identity.IMEI))
	case 1:
		r.reply(quote(r.identity.IMEI))
	case 2:
		r.reply(quote(imeisv))
	case 3:
		r.reply(quote(imeisv[max(0, len(imeisv)-2):]))
	}
	return r.end()
}
