//go:build !purego

#include "textflag.h"

// func decodeAVX2(dst *complex64, src *byte, n int, scale float32)
TEXT ·decodeAVX2(SB), NOSPLIT, $0-28
	MOVQ         dst+0(FP), DI
	MOVQ         src+8(FP), SI
	MOVQ         n+16(FP), CX
	VBROADCASTSS scale+24(FP), Y1

loop:
	VPMOVSXWD (SI), Y0
	VCVTDQ2PS Y0, Y0
	VMULPS    Y1, Y0, Y0
	VMOVUPS   Y0, (DI)
	ADDQ      $16, SI
	ADDQ      $32, DI
	SUBQ      $4, CX
	JNZ       loop
	VZEROUPPER
	RET

// func encodeAVX2(dst *byte, src *complex64, n int, scale, limit float32)
TEXT ·encodeAVX2(SB), NOSPLIT, $0-32
	MOVQ         dst+0(FP), DI
	MOVQ         src+8(FP), SI
	MOVQ         n+16(FP), CX
	VBROADCASTSS scale+24(FP), Y1
	VBROADCASTSS limit+28(FP), Y2
	VXORPS       Y3, Y3, Y3
	VSUBPS       Y2, Y3, Y3

loop:
	VMULPS       (SI), Y1, Y0
	VMAXPS       Y3, Y0, Y0
	VMINPS       Y2, Y0, Y0
	VCVTPS2DQ    Y0, Y0
	VEXTRACTI128 $1, Y0, X4
	VPACKSSDW    X4, X0, X0
	VMOVDQU      X0, (DI)
	ADDQ         $32, SI
	ADDQ         $16, DI
	SUBQ         $4, CX
	JNZ          loop
	VZEROUPPER
	RET
