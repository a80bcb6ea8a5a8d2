package config

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	utf "golang.org/x/text/encoding/unicode"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

const (
	maxSubscriberFile = 128 << 20
	maxColumns        = 256
)

// row is one subscriber of a CSV file. What it leaves out is the UE's.
type row struct {
	line       int
	imsi       ident.IMSI
	k, op, opc security.Secret
	sqn        security.SQN
	imei       ident.IMEI
	group      string
}

var (
	// headings are the columns by the names that they go by. Others, such as a name, are passed over.
	headings = map[string]string{
		"imsi": "imsi", "supi": "imsi", "k": "k", "ki": "k", "key": "k", "op": "op", "opc": "opc", "sqn": "sqn", "imei": "imei", "group": "group",
	}
	unheaded = []string{"imsi", "k", "opc"}
	// rounded is what a spreadsheet makes of a long run of digits.
	rounded  = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+\d+$`)
	firstRow = regexp.MustCompile(`(?m)^[^#\n].*$`)
)

// parseSubscribers reads a CSV file as a spreadsheet saves it. base is the UE's USIM.
func parseSubscribers(data []byte, base usim.Profile) (rows []row, err error) {
	reader, skipped, err := newSheetReader(data)
	if err != nil {
		return nil, err
	}
	var columns []string
	lines := map[ident.IMSI]int{}
	for {
		cells, err := reader.Read()
		if e, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, faultf("", "the row has a stray quote: save the file again as CSV").onLine(e.StartLine + skipped)
		} else if errors.Is(err, io.EOF) {
			break
		}
		line, _ := reader.FieldPos(0)
		line += skipped
		for i, cell := range cells {
			cells[i] = bareCell(cell)
		}
		if !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }) {
			continue
		}
		if columns == nil {
			if columns, err = readHeadings(cells); err != nil {
				return nil, asError(err).onLine(line)
			} else if columns != nil {
				continue
			}
			columns = unheaded
		}
		r, err := readRow(columns, cells, base)
		if first := lines[r.imsi]; err == nil && first != 0 {
			err = faultf("imsi", "is that of line %d: give each subscriber one row", first)
		}
		if err != nil {
			return nil, asError(err).onLine(line)
		}
		r.line, lines[r.imsi] = line, line
		rows = append(rows, r)
	}
	if len(rows) == 0 {
		return nil, faultf("", "the file has no subscriber: give it a row for each, under the headings imsi, k and opc")
	}
	return rows, nil
}

// newSheetReader undoes the encoding and finds the separator. skipped is the lines that the reader will not see.
func newSheetReader(data []byte) (_ *csv.Reader, skipped int, err error) {
	switch order, wide := utf16Order(data); {
	case len(data) > maxSubscriberFile:
		return nil, 0, faultf("", "the file is larger than %d MiB: split it", maxSubscriberFile>>20)
	case bytes.HasPrefix(data, []byte("PK\x03\x04")), bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return nil, 0, faultf("", "the file is a workbook: save it as CSV")
	case wide:
		if data, err = utf.UTF16(order, utf.UseBOM).NewDecoder().Bytes(data); err != nil {
			return nil, 0, faultf("", "the file is damaged UTF-16: save it as UTF-8")
		}
	}
	text := strings.Map(plainRune, strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimRight(string(data), "\x1a")))
	first := firstRow.FindString(text)
	if strings.Count(first, ",")+strings.Count(first, ";")+strings.Count(first, "\t") > maxColumns {
		return nil, 0, faultf("", "the file has more than %d columns: keep those of the subscribers", maxColumns)
	}
	separator := slices.MaxFunc([]string{",", ";", "\t"}, func(a, b string) int { return strings.Count(first, a) - strings.Count(first, b) })
	if strings.HasPrefix(strings.ToLower(text), "sep=") { // Excel's hint
		_, text, _ = strings.Cut(text, "\n")
		skipped = 1
	}
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.Comment, r.FieldsPerRecord, r.LazyQuotes, r.ReuseRecord = rune(separator[0]), '#', -1, true, true
	return r, skipped, nil
}

// bareCell takes off what keeps a spreadsheet from reading digits as a number: '001 and ="001".
func bareCell(cell string) string {
	return strings.TrimSpace(strings.Trim(strings.TrimPrefix(strings.TrimSpace(cell), "="), `"'`))
}

// readHeadings returns nil for a row that is a subscriber already.
func readHeadings(cells []string) (columns []string, err error) {
	for _, cell := range cells {
		name := headings[folded(cell)]
		if name != "" && slices.Contains(columns, name) {
			return nil, faultf(name, "heads two columns: keep one")
		}
		columns = append(columns, name)
	}
	if slices.Contains(columns, "imsi") {
		return columns, nil
	}
	if _, err := parseIMSI(cells[0]); err != nil && !rounded.MatchString(cells[0]) {
		return nil, faultf("", "no column is headed imsi: make the first row imsi,k,opc")
	}
	return nil, nil
}

func readRow(columns, cells []string, base usim.Profile) (r row, err error) {
	cell := func(name string) *string {
		if i := slices.Index(columns, name); i >= 0 && i < len(cells) && cells[i] != "" {
			return &cells[i]
		}
		return nil
	}
	for _, name := range columns {
		if c := cell(name); name != "" && c != nil && rounded.MatchString(*c) {
			return r, faultf(name, "has been rounded by a spreadsheet: format the column as text, and enter the digits again")
		}
	}
	if cell("imsi") == nil {
		return r, faultf("imsi", "is empty: fill it in, or remove the row")
	}
	p := usim.Profile{Algorithm: base.Algorithm}
	keys := credentials{k: cell("k"), op: cell("op"), opc: cell("opc")}
	err = cmp.Or(assign("imsi", &r.imsi, cell("imsi"), parseIMSI), keys.applyTo(&p),
		assign("sqn", &r.sqn, cell("sqn"), between[security.SQN](0, int64(security.MaxSQN))),
		assign("imei", &r.imei, cell("imei"), parseIMEI), assign("group", &r.group, cell("group"), parseText))
	r.k, r.op, r.opc = p.K, p.OP, p.OPc
	// No country's code starts with 1, but the test networks' 001 does once it is taken for a number.
	if err == nil && r.imsi[0] == '1' {
		err = faultf("imsi", "has lost its leading zeros in a spreadsheet: format the column as text, and put 00 in front")
	}
	return r, err
}
