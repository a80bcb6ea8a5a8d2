package config

import "testing"

func FuzzParseCell(f *testing.F) {
	f.Add([]byte("plmns: [208-01, 001-01]\ndelay_tolerant: b\ndisaster_plmns: [001-02]\nbarring:\n  - {categories: [1, 32-40], factor: 50, disaster_factor: 5}\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if cell, err := ParseCell("cell.yaml", data, Default().UE); err == nil && cell.check() != nil {
			t.Errorf("a cell was read that is not valid: %v", cell.check())
		}
	})
}
