package config

import "github.com/ueemu/ueemu/codec/ident"

// ParseCell reads a file that holds one entry of network.cells, and fills it in for u. Errors
// call the file name, and are an *Error.
func ParseCell(name string, data []byte, u UE) (Cell, error) {
	f := File{name: name, lines: map[string]int{}}
	cell, err := f.readCell(data, u)
	if err != nil {
		return Cell{}, f.place(asError(err))
	}
	return cell, nil
}

func (f *File) readCell(data []byte, u UE) (cell Cell, err error) {
	source, err := decodeText(data)
	if err != nil {
		return cell, err
	}
	root, err := parseDocument(source)
	if err != nil {
		return cell, err
	} else if root == nil {
		return cell, faultf("", "the file is empty: give a cell's keys, such as plmns and barring")
	}
	if err := cellKeys(&cell).read(value{node: root, line: root.Line, lines: f.lines}); err != nil {
		return cell, err
	}
	cell = cellsFor([]Cell{cell}, u)[0]
	return cell, cell.check()
}

// ParseNetworkID reads a PLMN or an SNPN as a file writes it. Its error follows the value's name.
func ParseNetworkID(s string) (ident.NetworkID, error) { return parseNetworkID(s) }
