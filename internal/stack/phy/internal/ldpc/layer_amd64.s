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

#define SHRINK512(in, out) \
	VPSRLW  $2, in, out;   \
	VPANDD  Z14, out, out; \
	VPSUBB  out, in, out;  \
	VPMINUB Z13, out, out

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

// This is the same with 64 checks at a time.
//
// func layerAVX512(beliefs *int8, edges *edge, degree int, messages, scratch *int8, z int)
TEXT ·layerAVX512(SB), NOSPLIT, $0-48
	MOVQ         beliefs+0(FP), SI
	MOVQ         edges+8(FP), R8
	MOVQ         degree+16(FP), R9
	MOVQ         messages+24(FP), DX
	MOVQ         scratch+32(FP), DI
	MOVQ         z+40(FP), R10
	VPXORD       Z15, Z15, Z15
	MOVL         $0x3f, AX
	VPBROADCASTB AX, Z14
	MOVL         $const_maxMessage, AX
	VPBROADCASTB AX, Z13
	VPTERNLOGD   $0xff, Z12, Z12, Z12
	XORQ         R11, R11

gather:
	VMOVDQA64 Z12, Z0
	VMOVDQA64 Z12, Z1
	VPXORD    Z2, Z2, Z2
	XORQ      CX, CX

input:
	MOVL      edge_read(R8)(CX*8), AX
	VMOVDQU64 (SI)(AX*1), Z3
	VPSUBSB   (DX), Z3, Z3
	VMOVDQU64 Z3, (DI)
	VPXORD    Z3, Z2, Z2
	VPABSB    Z3, Z3
	VPMAXUB   Z3, Z0, Z4
	VPMINUB   Z3, Z0, Z0
	VPMINUB   Z4, Z1, Z1
	ADDQ      $64, DX
	ADDQ      $64, DI
	INCQ      CX
	CMPQ      CX, R9
	JLT       input

	VMOVDQU64 Z0, (DI)
	VMOVDQU64 Z1, 64(DI)
	VMOVDQU64 Z2, 128(DI)
	ADDQ      $192, DI
	ADDQ      $64, SI
	ADDQ      $64, R11
	CMPQ      R11, R10
	JLT       gather

scatter:
	SUBQ      $192, DI
	SUBQ      $64, SI
	LEAQ      (SI)(R10*1), BX
	VMOVDQU64 (DI), Z0
	VMOVDQU64 64(DI), Z1
	VMOVDQU64 128(DI), Z2
	SHRINK512(Z0, Z5)
	SHRINK512(Z1, Z6)
	LEAQ      -1(R9), CX

output:
	SUBQ      $64, DX
	SUBQ      $64, DI
	VMOVDQU64 (DI), Z3
	VPABSB    Z3, Z4
	VPCMPEQB  Z0, Z4, K1
	VPBLENDMB Z6, Z5, K1, Z4
	VPXORD    Z3, Z2, Z7
	VPMOVB2M  Z7, K2
	VPSUBB    Z4, Z15, K2, Z4
	VMOVDQU64 Z4, (DX)
	VPADDSB   Z4, Z3, Z3
	MOVL      edge_write(R8)(CX*8), AX
	VMOVDQU64 Z3, (SI)(AX*1)
	VMOVDQU64 Z3, (BX)(AX*1)
	DECQ      CX
	JGE       output

	SUBQ $64, R11
	JNZ  scatter
	VZEROUPPER
	RET
