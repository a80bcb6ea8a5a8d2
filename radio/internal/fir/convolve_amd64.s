//go:build !purego

#include "textflag.h"

// func convolveAVX2(dst *complex64, n int, src *complex64, taps *float32, width int, shift, position, step uint64)
TEXT ·convolveAVX2(SB), NOSPLIT, $0-64
	MOVQ dst+0(FP), DI
	MOVQ n+8(FP), R8
	MOVQ src+16(FP), SI
	MOVQ taps+24(FP), R9
	MOVQ width+32(FP), R10
	MOVQ shift+40(FP), CX
	MOVQ position+48(FP), R11
	MOVQ step+56(FP), R12
	SHLQ $3, R10                  // the octets of one filter, and of the samples under it

output:
	MOVQ   R11, AX
	SHRQ   $32, AX
	LEAQ   (SI)(AX*8), AX
	MOVL   R11, BX
	SHRQ   CX, BX
	IMULQ  R10, BX
	ADDQ   R9, BX
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1
	XORQ   DX, DX

taps:
	VMOVUPS     (AX)(DX*1), Y2
	VMOVUPS     32(AX)(DX*1), Y3
	VFMADD231PS (BX)(DX*1), Y2, Y0
	VFMADD231PS 32(BX)(DX*1), Y3, Y1
	ADDQ        $64, DX
	CMPQ        DX, R10
	JB          taps

	VADDPS       Y1, Y0, Y0
	VEXTRACTF128 $1, Y0, X1
	VADDPS       X1, X0, X0
	VMOVHLPS     X0, X0, X1
	VADDPS       X1, X0, X0
	VMOVQ        X0, (DI)
	ADDQ         $8, DI
	ADDQ         R12, R11
	DECQ         R8
	JNZ          output
	VZEROUPPER
	RET
