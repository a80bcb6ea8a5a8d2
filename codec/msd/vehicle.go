package msd

import (
	"fmt"
	"slices"
	"strings"
)

// VehicleClass is a vehicle's category. Zero is one from a later edition of the standard.
type VehicleClass uint8

// The vehicle classes. Version 2 ends at L7e.
const (
	M1 VehicleClass = iota + 1 // passenger cars
	M2                         // buses and coaches
	M3
	N1 // light commercial vehicles
	N2 // heavy duty vehicles
	N3
	L1e // motorcycles
	L2e
	L3e
	L4e
	L5e
	L6e
	L7e
	O // trailers
	R // agricultural vehicles
	S
	T
	G  // off-road vehicles
	SA // motor caravans
	SB // armoured vehicles
	SC // ambulances
	SD // hearses
	OtherClass
)

var classNames = strings.Fields("M1 M2 M3 N1 N2 N3 L1e L2e L3e L4e L5e L6e L7e O R S T G SA SB SC SD other")

func lastClass(version int) VehicleClass {
	if version == 2 {
		return L7e
	}
	return OtherClass
}

// String is the category's name, such as "M1".
func (c VehicleClass) String() string {
	if c < M1 || c > OtherClass {
		return fmt.Sprintf("unknown(%d)", uint8(c))
	}
	return classNames[c-M1]
}

// Propulsion is a set of types of energy storage.
type Propulsion uint8

// The types of storage, in the order of their encoding.
const (
	Gasoline Propulsion = 1 << iota
	Diesel
	CNG
	LPG
	Electric
	Hydrogen
	OtherStorage
)

var propulsionNames = []string{"gasoline", "diesel", "cng", "lpg", "electric", "hydrogen", "other"}

// String joins the names with "+", as in "gasoline+electric".
func (p Propulsion) String() string {
	var names []string
	for i, name := range propulsionNames {
		if p>>i&1 != 0 {
			names = append(names, name)
		}
	}
	if names == nil {
		return "propulsion unknown"
	}
	return strings.Join(names, "+")
}

// ParsePropulsion reads names joined by "+", commas or spaces, in any letter case.
func ParsePropulsion(names string) (p Propulsion, err error) {
	for _, name := range strings.FieldsFunc(names, func(r rune) bool { return r == '+' || r == ',' || r == ' ' }) {
		i, err := lookUp("propulsion", propulsionNames, name)
		if err != nil {
			return 0, err
		}
		p |= 1 << i
	}
	return p, nil
}

func lookUp(what string, names []string, name string) (int, error) {
	i := slices.IndexFunc(names, func(known string) bool { return strings.EqualFold(known, name) })
	if i < 0 {
		return i, fmt.Errorf("unknown %s %.40q: use one of %s", what, name, strings.Join(names, ", "))
	}
	return i, nil
}
