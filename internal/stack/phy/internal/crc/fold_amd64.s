//go:build !purego

#include "textflag.h"

// Reverses sixteen octets.
DATA reverse<>+0(SB)/8, $0x08090a0b0c0d0e0f
DATA reverse<>+8(SB)/8, $0x0001020304050607
GLOBL reverse<>(SB), RODATA|NOPTR, $16

// func foldCLMUL(dst *[16]byte, data *byte, n int, powers *[2]uint64)
TEXT ·foldCLMUL(SB), NOSPLIT, $0-32
	MOVQ    dst+0(FP), DI
	MOVQ    data+8(FP), SI
	MOVQ    n+16(FP), CX
	MOVQ    powers+24(FP), AX
	VMOVDQU (AX), X4
	VMOVDQU reverse<>(SB), X5
	VPXOR   X0, X0, X0

next:
	VMOVDQU    (SI), X1
	VPSHUFB    X5, X1, X1
	VPCLMULQDQ $0x00, X4, X0, X2
	VPCLMULQDQ $0x11, X4, X0, X0
	VPXOR      X2, X1, X1
	VPXOR      X1, X0, X0
	ADDQ       $16, SI
	SUBQ       $16, CX
	JNZ        next
	VPSHUFB    X5, X0, X0
	VMOVDQU    X0, (DI)
	RET
