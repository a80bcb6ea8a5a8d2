//go:build !purego

#include "textflag.h"

// CMUL multiplies the four complex numbers in x by those whose parts fill re and im.
#define CMUL(x, re, im, tmp) \
	VPERMILPS      $0xb1, x, tmp; \
	VMULPS         im, tmp, tmp;  \
	VFMADDSUB213PS tmp, re, x

// SPLAT fills a register with a 64-bit pattern.
#define SPLAT(bits, x, y) \
	MOVQ         $bits, AX; \
	VMOVQ        AX, x;     \
	VPBROADCASTQ x, y

// BUTTERFLY4 reads four inputs, R8 octets apart (R9 is three times that), from SI. It leaves the
// outputs in Y0 to Y3. Y15 is the sign bits of the imaginary parts.
#define BUTTERFLY4 \
	VMOVUPS   (SI), Y0;          \
	VMOVUPS   (SI)(R8*1), Y1;    \
	VMOVUPS   (SI)(R8*2), Y2;    \
	VMOVUPS   (SI)(R9*1), Y3;    \
	VADDPS    Y2, Y0, Y4;        \
	VSUBPS    Y2, Y0, Y5;        \
	VADDPS    Y3, Y1, Y6;        \
	VSUBPS    Y3, Y1, Y7;        \
	VPERMILPS $0xb1, Y7, Y7;     \
	VXORPS    Y15, Y7, Y7;       \
	VADDPS    Y6, Y4, Y0;        \
	VADDPS    Y7, Y5, Y1;        \
	VSUBPS    Y6, Y4, Y2;        \
	VSUBPS    Y7, Y5, Y3

// PASS turns a pass's count in CX and stride in R10 into distances in octets: R8 between inputs,
// R10 between outputs, and R11 between twiddles.
#define PASS \
	SHLQ  $3, R10;          \
	MOVQ  R10, R8;          \
	IMULQ CX, R8;           \
	LEAQ  (CX*8), R11;      \
	SPLAT(0x8000000000000000, X15, Y15)

// func mulScaleAVX2(dst, a, b *complex64, n int, c *complex64)
TEXT ·mulScaleAVX2(SB), NOSPLIT, $0-40
	MOVQ         dst+0(FP), DI
	MOVQ         a+8(FP), SI
	MOVQ         b+16(FP), DX
	MOVQ         n+24(FP), CX
	MOVQ         c+32(FP), AX
	VBROADCASTSS (AX), Y4
	VBROADCASTSS 4(AX), Y5
	XORQ         AX, AX

next:
	VMOVUPS   (SI)(AX*8), Y0
	VMOVSLDUP (DX)(AX*8), Y1
	VMOVSHDUP (DX)(AX*8), Y2
	CMUL(Y0, Y1, Y2, Y3)
	CMUL(Y0, Y4, Y5, Y3)
	VMOVUPS   Y0, (DI)(AX*8)
	ADDQ      $4, AX
	CMPQ      AX, CX
	JLT       next
	VZEROUPPER
	RET

// func addAVX2(dst, src *complex64, n int)
TEXT ·addAVX2(SB), NOSPLIT, $0-24
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ n+16(FP), CX
	XORQ AX, AX

next:
	VMOVUPS (SI)(AX*8), Y0
	VADDPS  (DI)(AX*8), Y0, Y0
	VMOVUPS Y0, (DI)(AX*8)
	ADDQ    $4, AX
	CMPQ    AX, CX
	JLT     next
	VZEROUPPER
	RET

// func demapAVX2(planes *int8, stride, levels int, z *complex64, unit *float32, n int, edge float32)
TEXT ·demapAVX2(SB), NOSPLIT, $0-52
	MOVQ         planes+0(FP), DI
	MOVQ         stride+8(FP), R8
	MOVQ         levels+16(FP), R9
	MOVQ         z+24(FP), SI
	MOVQ         unit+32(FP), DX
	MOVQ         n+40(FP), CX
	VBROADCASTSS edge+48(FP), Y15
	SPLAT(0x7fffffff7fffffff, X14, Y14) // all but the sign
	SPLAT(0x427c0000427c0000, X13, Y13) // 63
	SPLAT(0xc27c0000c27c0000, X12, Y12) // -63
	SPLAT(0x3f0000003f000000, X11, Y11) // 1/2

symbols:
	VMOVUPS (SI), Y2
	VSHUFPS $0x88, 32(SI), Y2, Y0
	VSHUFPS $0xdd, 32(SI), Y2, Y1
	VPERMPD $0xd8, Y0, Y0         // eight real parts
	VPERMPD $0xd8, Y1, Y1         // eight imaginary ones
	VMULPS  (DX), Y15, Y2
	MOVQ    DI, R10
	MOVQ    R9, BX

level:
	VMINPS       Y13, Y0, Y3
	VMINPS       Y13, Y1, Y4
	VMAXPS       Y12, Y3, Y3
	VMAXPS       Y12, Y4, Y4
	VCVTPS2DQ    Y3, Y3
	VCVTPS2DQ    Y4, Y4
	VPACKSSDW    Y4, Y3, Y3
	VEXTRACTI128 $1, Y3, X4
	VPACKSSWB    X4, X3, X3
	VPSHUFD      $0xd8, X3, X3
	VMOVQ        X3, (R10)
	VMOVHPS      X3, (R10)(R8*1)
	LEAQ         (R10)(R8*2), R10
	VANDPS       Y14, Y0, Y0
	VANDPS       Y14, Y1, Y1
	VSUBPS       Y0, Y2, Y0
	VSUBPS       Y1, Y2, Y1
	VMULPS       Y11, Y2, Y2
	DECQ         BX
	JNZ          level

	ADDQ $64, SI
	ADDQ $32, DX
	ADDQ $8, DI
	SUBQ $8, CX
	JNZ  symbols
	VZEROUPPER
	RET

// func flipAVX2(soft, signs *int8, n int)
TEXT ·flipAVX2(SB), NOSPLIT, $0-24
	MOVQ soft+0(FP), DI
	MOVQ signs+8(FP), SI
	MOVQ n+16(FP), CX
	XORQ AX, AX

next:
	VMOVDQU (DI)(AX*1), Y0
	VPSIGNB (SI)(AX*1), Y0, Y0
	VMOVDQU Y0, (DI)(AX*1)
	ADDQ    $32, AX
	CMPQ    AX, CX
	JLT     next
	VZEROUPPER
	RET

// func combineAVX2(dst, src *int8, n int)
TEXT ·combineAVX2(SB), NOSPLIT, $0-24
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ n+16(FP), CX
	XORQ AX, AX

next:
	VMOVDQU (DI)(AX*1), Y0
	VPADDSB (SI)(AX*1), Y0, Y0
	VMOVDQU Y0, (DI)(AX*1)
	ADDQ    $32, AX
	CMPQ    AX, CX
	JLT     next
	VZEROUPPER
	RET

// Reverses each run of eight octets.
DATA reverse<>+0(SB)/8, $0x0001020304050607
DATA reverse<>+8(SB)/8, $0x08090a0b0c0d0e0f
GLOBL reverse<>(SB), RODATA|NOPTR, $16

// func decideAVX2(dst *byte, soft *int8, n int) (zeros uint32)
TEXT ·decideAVX2(SB), NOSPLIT, $0-28
	MOVQ           dst+0(FP), DI
	MOVQ           soft+8(FP), SI
	MOVQ           n+16(FP), CX
	VBROADCASTI128 reverse<>(SB), Y2
	VPXOR          Y3, Y3, Y3
	VPXOR          Y4, Y4, Y4

next:
	VMOVDQU   (SI), Y0
	VPCMPEQB  Y3, Y0, Y1
	VPOR      Y1, Y4, Y4
	VPSHUFB   Y2, Y0, Y0
	VPMOVMSKB Y0, AX
	MOVL      AX, (DI)
	ADDQ      $32, SI
	ADDQ      $4, DI
	SUBQ      $32, CX
	JNZ       next
	VPMOVMSKB Y4, AX
	MOVL      AX, zeros+24(FP)
	VZEROUPPER
	RET

// With a stride of one, a vector holds four butterflies, whose outputs are then transposed.
//
// func firstRadix4AVX2(dst, src, twiddles *complex64, count int)
TEXT ·firstRadix4AVX2(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ twiddles+16(FP), DX
	MOVQ count+24(FP), CX
	LEAQ (CX*8), R8
	LEAQ (R8)(R8*2), R9
	SPLAT(0x8000000000000000, X15, Y15)

next:
	BUTTERFLY4
	VMOVSLDUP  (DX), Y8
	VMOVSHDUP  (DX), Y9
	VMOVSLDUP  (DX)(R8*1), Y10
	VMOVSHDUP  (DX)(R8*1), Y11
	VMOVSLDUP  (DX)(R8*2), Y12
	VMOVSHDUP  (DX)(R8*2), Y13
	CMUL(Y1, Y8, Y9, Y4)
	CMUL(Y2, Y10, Y11, Y5)
	CMUL(Y3, Y12, Y13, Y6)
	VUNPCKLPD  Y1, Y0, Y4
	VUNPCKHPD  Y1, Y0, Y5
	VUNPCKLPD  Y3, Y2, Y6
	VUNPCKHPD  Y3, Y2, Y7
	VPERM2F128 $0x20, Y6, Y4, Y0
	VPERM2F128 $0x20, Y7, Y5, Y1
	VPERM2F128 $0x31, Y6, Y4, Y2
	VPERM2F128 $0x31, Y7, Y5, Y3
	VMOVUPS    Y0, (DI)
	VMOVUPS    Y1, 32(DI)
	VMOVUPS    Y2, 64(DI)
	VMOVUPS    Y3, 96(DI)
	ADDQ       $32, SI
	ADDQ       $32, DX
	ADDQ       $128, DI
	SUBQ       $4, CX
	JNZ        next
	VZEROUPPER
	RET

// func radix4AVX2(dst, src, twiddles *complex64, count, stride int)
TEXT ·radix4AVX2(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ twiddles+16(FP), DX
	MOVQ count+24(FP), CX
	MOVQ stride+32(FP), R10
	PASS
	LEAQ (R8)(R8*2), R9
	LEAQ (R10)(R10*2), R12

butterfly:
	VBROADCASTSS (DX), Y8
	VBROADCASTSS 4(DX), Y9
	VBROADCASTSS (DX)(R11*1), Y10
	VBROADCASTSS 4(DX)(R11*1), Y11
	VBROADCASTSS (DX)(R11*2), Y12
	VBROADCASTSS 4(DX)(R11*2), Y13
	MOVQ         R10, BX

next:
	BUTTERFLY4
	CMUL(Y1, Y8, Y9, Y4)
	CMUL(Y2, Y10, Y11, Y5)
	CMUL(Y3, Y12, Y13, Y6)
	VMOVUPS Y0, (DI)
	VMOVUPS Y1, (DI)(R10*1)
	VMOVUPS Y2, (DI)(R10*2)
	VMOVUPS Y3, (DI)(R12*1)
	ADDQ    $32, SI
	ADDQ    $32, DI
	SUBQ    $32, BX
	JNZ     next

	ADDQ R12, DI
	ADDQ $8, DX
	DECQ CX
	JNZ  butterfly
	VZEROUPPER
	RET

// func radix3AVX2(dst, src, twiddles *complex64, count, stride int)
TEXT ·radix3AVX2(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ twiddles+16(FP), DX
	MOVQ count+24(FP), CX
	MOVQ stride+32(FP), R10
	PASS
	SPLAT(0xbf5db3d73f5db3d7, X14, Y14) // sin 60°, and its negative
	SPLAT(0x3f0000003f000000, X13, Y13) // 1/2

butterfly:
	VBROADCASTSS (DX), Y8
	VBROADCASTSS 4(DX), Y9
	VBROADCASTSS (DX)(R11*1), Y10
	VBROADCASTSS 4(DX)(R11*1), Y11
	MOVQ         R10, BX

next:
	VMOVUPS      (SI), Y3
	VMOVUPS      (SI)(R8*1), Y1
	VMOVUPS      (SI)(R8*2), Y2
	VADDPS       Y2, Y1, Y4
	VSUBPS       Y2, Y1, Y5
	VADDPS       Y4, Y3, Y0
	VFNMADD231PS Y13, Y4, Y3
	VPERMILPS    $0xb1, Y5, Y5
	VMULPS       Y14, Y5, Y5
	VADDPS       Y5, Y3, Y1
	VSUBPS       Y5, Y3, Y2
	CMUL(Y1, Y8, Y9, Y4)
	CMUL(Y2, Y10, Y11, Y5)
	VMOVUPS      Y0, (DI)
	VMOVUPS      Y1, (DI)(R10*1)
	VMOVUPS      Y2, (DI)(R10*2)
	ADDQ         $32, SI
	ADDQ         $32, DI
	SUBQ         $32, BX
	JNZ          next

	LEAQ (DI)(R10*2), DI
	ADDQ $8, DX
	DECQ CX
	JNZ  butterfly
	VZEROUPPER
	RET

// func radix2AVX2(dst, src, twiddles *complex64, count, stride int)
TEXT ·radix2AVX2(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ twiddles+16(FP), DX
	MOVQ count+24(FP), CX
	MOVQ stride+32(FP), R10
	PASS

butterfly:
	VBROADCASTSS (DX), Y8
	VBROADCASTSS 4(DX), Y9
	MOVQ         R10, BX

next:
	VMOVUPS (SI), Y2
	VMOVUPS (SI)(R8*1), Y3
	VADDPS  Y3, Y2, Y0
	VSUBPS  Y3, Y2, Y1
	CMUL(Y1, Y8, Y9, Y4)
	VMOVUPS Y0, (DI)
	VMOVUPS Y1, (DI)(R10*1)
	ADDQ    $32, SI
	ADDQ    $32, DI
	SUBQ    $32, BX
	JNZ     next

	ADDQ R10, DI
	ADDQ $8, DX
	DECQ CX
	JNZ  butterfly
	VZEROUPPER
	RET
