package phyadapter

// WithEUTRA is an adapter that can camp on E-UTRA cells too. It needs none of their physical
// layer's configuration.
type WithEUTRA interface {
	Adapter
	// HasEUTRA only marks the adapter.
	HasEUTRA()
}
