package dsp

// FFT is a forward transform of one size, by Stockham's autosort algorithm. It is not scaled.
// For the inverse, put bin k at place -k.
type FFT struct {
	passes []pass
	work   [2][]complex64
}

// pass has count butterflies, each over stride neighbouring samples.
type pass struct {
	radix, count, stride int
	// twiddles is a run of count for each output of a butterfly but the first.
	twiddles []complex64
}

// CanFFT reports whether n is over 1 and has no factors but 2, 3 and 5.
func CanFFT(n int) bool {
	if n < 2 {
		return false
	}
	for _, radix := range [...]int{2, 3, 5} {
		for n%radix == 0 {
			n /= radix
		}
	}
	return n == 1
}

// NewFFT prepares a transform of a size that CanFFT takes.
func NewFFT(n int) *FFT {
	f := &FFT{work: [2][]complex64{make([]complex64, n), make([]complex64, n)}}
	stride := 1
	for _, radix := range [...]int{4, 2, 3, 5} {
		for ; n%radix == 0; n, stride = n/radix, stride*radix {
			p := pass{radix: radix, count: n / radix, stride: stride}
			p.twiddles = make([]complex64, (radix-1)*p.count)
			for j := 1; j < radix; j++ {
				Tone(p.twiddles[(j-1)*p.count:j*p.count], 0, -float64(j)/float64(n))
			}
			f.passes = append(f.passes, p)
		}
	}
	return f
}

// Forward transforms src into dst, which must not overlap.
func (f *FFT) Forward(dst, src []complex64) { f.run(dst, src, HasAVX2) }

func (f *FFT) run(dst, src []complex64, avx2 bool) {
	dst, src = dst[:len(f.work[0])], src[:len(f.work[0])]
	for i := range f.passes {
		p, out := &f.passes[i], f.work[i&1]
		if i == len(f.passes)-1 {
			out = dst
		}
		switch wide := avx2 && p.stride%4 == 0; {
		case avx2 && p.radix == 4 && p.stride == 1 && p.count%4 == 0:
			firstRadix4AVX2(&out[0], &src[0], &p.twiddles[0], p.count)
		case wide && p.radix == 4:
			radix4AVX2(&out[0], &src[0], &p.twiddles[0], p.count, p.stride)
		case wide && p.radix == 2:
			radix2AVX2(&out[0], &src[0], &p.twiddles[0], p.count, p.stride)
		case wide && p.radix == 3:
			radix3AVX2(&out[0], &src[0], &p.twiddles[0], p.count, p.stride)
		case p.radix == 4:
			p.radix4(out, src)
		default:
			p.direct(out, src)
		}
		src = out
	}
}

func (p *pass) radix4(dst, src []complex64) {
	s, quarter := p.stride, p.stride*p.count
	for i := range p.count {
		w1, w2, w3 := p.twiddles[i], p.twiddles[p.count+i], p.twiddles[2*p.count+i]
		in, out := src[s*i:], dst[4*s*i:]
		for q := range s {
			a, b, c, d := in[q], in[q+quarter], in[q+2*quarter], in[q+3*quarter]
			turned := complex(imag(b-d), -real(b-d))
			out[q], out[q+s] = a+c+(b+d), Mul(a-c+turned, w1)
			out[q+2*s], out[q+3*s] = Mul(a+c-(b+d), w2), Mul(a-c-turned, w3)
		}
	}
}

// direct does each butterfly by the definition of the DFT.
func (p *pass) direct(dst, src []complex64) {
	var roots [5]complex64
	Tone(roots[:p.radix], 0, -1/float64(p.radix))
	s, part := p.stride, p.stride*p.count
	for i := range p.count {
		for j := range p.radix {
			out := dst[s*(p.radix*i+j):][:s]
			copy(out, src[s*i:])
			for k := 1; k < p.radix; k++ {
				root := roots[j*k%p.radix]
				for q, x := range src[s*i+k*part:][:s] {
					out[q] += Mul(x, root)
				}
			}
			if j > 0 && i > 0 {
				for q, x := range out {
					out[q] = Mul(x, p.twiddles[(j-1)*p.count+i])
				}
			}
		}
	}
}
