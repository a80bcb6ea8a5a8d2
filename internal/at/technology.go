package at

import "github.com/ueemu/ueemu/modem"

// accessTechnology is <AcT> (TS 27.007 7.3). NR is connected to a 5G core.
func accessTechnology(r modem.RAT) field {
	return [...]field{modem.NR: "11", modem.EUTRA: "7", modem.GSM: "0"}[r]
}

// sideStacks is the <n> of +WS46 for each set of technologies (TS 27.007 5.9).
var sideStacks = [...]int{
	1 << modem.GSM:                12,
	1 << modem.EUTRA:              28,
	1<<modem.EUTRA | 1<<modem.GSM: 30,
	1 << modem.NR:                 36,
	1<<modem.NR | 1<<modem.EUTRA:  37,
	modem.AllRATs:                 39,
	1<<modem.NR | 1<<modem.GSM:    42,
}

const sideStackValues = "(12,28,30,36,37,39,42)"

// selectTechnologies is +WS46. The clause gives every value one meaning when set. As on
// other modems, each means here what it means when read.
func selectTechnologies(r *request) error {
	n := r.number("n", 1, 255, required)
	var rats modem.RATs
	for set, value := range sideStacks {
		if value == n {
			rats = modem.RATs(set)
		}
	}
	if rats == 0 {
		r.refuse("<n> must be one of " + sideStackValues)
	}
	if err := r.end(); err != nil {
		return err
	}
	return r.ask(func(done func(error)) { r.modem.SetRATs(rats, done) })
}

func readTechnologies(r *request) error {
	r.reply(number(sideStacks[r.status.RATs&modem.AllRATs]))
	return nil
}
