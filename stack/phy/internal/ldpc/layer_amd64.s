//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define SPLAT(octet, x, y) \
	MOVL         $octet, AX; \
	VMOVD        AX, x;      \
	VPBROADCASTB x, y

// SHRINK sets out to three quarters of in, and at most maxMessage.
#define SHRINK(in, out) \
	VPSRLW  $2, in, out;   \
	VPAND   Y14, out, out; \
	VPSUBB  out, in, out;  \
	VPMINUB Y13, out, out

// It takes 32 checks at a time. The first sweep reads all the beliefs, and leaves in scratch the
// checks' inputs, their two least magnitudes and their sign. The second goes backwards, so that
// what the last vector writes past the end of a column is overwritten by the first one's copy.
//
// func layerAVX2(beliefs *int8, edges *edge, degree int, messages, scratch *int8, z int)
TEXT ·layerAVX2(SB), NOSPLIT, $0-48
	MOVQ beliefs+0(FP), SI
	MOVQ edges+8(FP), R8
	MOVQ degree+16(FP), R9
	MOVQ messages+24(FP), DX
	MOVQ scratch+32(FP), DI
	MOVQ z+40(FP), R10
	SPLAT(1, X15, Y15)
	SPLAT(0x3f, X14, Y14)
	SPLAT(const_maxMessage, X13, Y13)
	XORQ R11, R11

gather:
	VPCMPEQB Y0, Y0, Y0 // least
	VPCMPEQB Y1, Y1, Y1 // second least
	VPXOR    Y2, Y2, Y2 // sign
	XORQ     CX, CX

input:
	MOVL    edge_read(R8)(CX*8), AX
	VMOVDQU (SI)(AX*1), Y3
	VPSUBSB (DX), Y3, Y3
	VMOVDQU Y3, (DI)
	VPXOR   Y3, Y2, Y2
	VPABSB  Y3, Y3
	VPMAXUB Y3, Y0, Y4
	VPMINUB Y3, Y0, Y0
	VPMINUB Y4, Y1, Y1
	ADDQ    $32, DX
	ADDQ    $32, DI
	INCQ    CX
	CMPQ    CX, R9
	JLT     input

	VMOVDQU Y0, (DI)
	VMOVDQU Y1, 32(DI)
	VMOVDQU Y2, 64(DI)
	ADDQ    $96, DI
	ADDQ    $32, SI
	ADDQ    $32, R11
	CMPQ    R11, R10
	JLT     gather

scatter:
	SUBQ    $96, DI
	SUBQ    $32, SI
	LEAQ    (SI)(R10*1), BX
	VMOVDQU (DI), Y0
	VMOVDQU 32(DI), Y1
	VMOVDQU 64(DI), Y2
	SHRINK(Y0, Y5)
	SHRINK(Y1, Y6)
	LEAQ    -1(R9), CX

output:
	SUBQ      $32, DX
	SUBQ      $32, DI
	VMOVDQU   (DI), Y3
	VPABSB    Y3, Y4
	VPCMPEQB  Y0, Y4, Y4
	VPBLENDVB Y4, Y6, Y5, Y4
	VPXOR     Y3, Y2, Y7
	VPOR      Y15, Y7, Y7
	VPSIGNB   Y7, Y4, Y4
	VMOVDQU   Y4, (DX)
	VPADDSB   Y4, Y3, Y3
	MOVL      edge_write(R8)(CX*8), AX
	VMOVDQU   Y3, (SI)(AX*1)
	VMOVDQU   Y3, (BX)(AX*1)
	DECQ      CX
	JGE       output

	SUBQ $32, R11
	JNZ  scatter
	VZEROUPPER
	RET
