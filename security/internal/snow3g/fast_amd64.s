#include "go_asm.h"
#include "textflag.h"

// BOX is wordBox.of.
#define BOX(table, from, to) \
	MOVL    from, AX             \
	MOVBLZX AL, CX               \
	MOVL    3072(table)(CX*4), to \
	MOVBLZX AH, CX               \
	XORL    2048(table)(CX*4), to \
	SHRL    $16, AX              \
	MOVBLZX AL, CX               \
	XORL    1024(table)(CX*4), to \
	SHRL    $8, AX               \
	XORL    (table)(AX*4), to

// CLOCK is one clock, given where the cells are. The new cell takes the place of s0, so after
// sixteen the register is in order again. R8 to R10 are R1 to R3, and DX is s15.
#define CLOCK(c0, c2, c5, c11) \
	ADDL    R8, DX          \
	XORL    R9, DX          \
	MOVL    c5(SI), BX      \
	XORL    R10, BX         \
	ADDL    R9, BX          \
	BOX(R12, R9, R10)       \
	BOX(R11, R8, R9)        \
	MOVL    BX, R8          \
	MOVL    c0(SI), AX      \
	MOVL    AX, BX          \
	XORL    DX, BX          \
	BSWAPL  BX              \
	XORL    BX, c0(DI)      \
	ANDL    R15, DX         \
	XORL    c2(SI), DX      \
	ROLL    $8, AX          \
	MOVBLZX AL, CX          \
	XORL    CX, AX          \
	XORL    (R13)(CX*4), AX \
	XORL    AX, DX          \
	MOVL    c11(SI), AX     \
	MOVBLZX AL, CX          \
	SHRL    $8, AX          \
	XORL    (R14)(CX*4), AX \
	XORL    AX, DX          \
	MOVL    DX, c0(SI)

// func clock16(state *generator, data *[64]byte, feedback uint32)
TEXT ·clock16(SB), NOSPLIT, $0-20
	MOVQ state+0(FP), SI
	MOVQ data+8(FP), DI
	LEAQ ·s1(SB), R11
	LEAQ ·s2(SB), R12
	LEAQ ·mulAlpha(SB), R13
	LEAQ ·divAlpha(SB), R14
	MOVL feedback+16(FP), R15
	MOVL generator_r1(SI), R8
	MOVL generator_r2(SI), R9
	MOVL generator_r3(SI), R10
	MOVL 60(SI), DX
	CLOCK(0, 8, 20, 44)
	CLOCK(4, 12, 24, 48)
	CLOCK(8, 16, 28, 52)
	CLOCK(12, 20, 32, 56)
	CLOCK(16, 24, 36, 60)
	CLOCK(20, 28, 40, 0)
	CLOCK(24, 32, 44, 4)
	CLOCK(28, 36, 48, 8)
	CLOCK(32, 40, 52, 12)
	CLOCK(36, 44, 56, 16)
	CLOCK(40, 48, 60, 20)
	CLOCK(44, 52, 0, 24)
	CLOCK(48, 56, 4, 28)
	CLOCK(52, 60, 8, 32)
	CLOCK(56, 0, 12, 36)
	CLOCK(60, 4, 16, 40)
	MOVL R8, generator_r1(SI)
	MOVL R9, generator_r2(SI)
	MOVL R10, generator_r3(SI)
	RET

// REDUCE takes the 128 bits of X0 modulo x^64 + X7, into its low half.
#define REDUCE \
	MOVO      X0, X1       \
	PCLMULQDQ $1, X7, X1   \
	PXOR      X1, X0       \
	PCLMULQDQ $1, X7, X1   \
	PXOR      X1, X0

DATA bigEndian<>+0(SB)/8, $0x0001020304050607
DATA bigEndian<>+8(SB)/8, $0x08090a0b0c0d0e0f
GLOBL bigEndian<>(SB), RODATA, $16

// func product(a, b uint64) uint64
TEXT ·product(SB), NOSPLIT, $0-24
	MOVQ      $0x1b, AX
	MOVQ      AX, X7
	MOVQ      a+0(FP), X0
	MOVQ      b+8(FP), X1
	PCLMULQDQ $0, X1, X0
	REDUCE
	MOVQ      X0, ret+16(FP)
	RET

// func fold(eval uint64, powers *[4]uint64, msg []byte) uint64
TEXT ·fold(SB), NOSPLIT, $0-48
	MOVQ  $0x1b, AX
	MOVQ  AX, X7
	MOVQ  eval+0(FP), X0
	MOVQ  powers+8(FP), AX
	MOVOU (AX), X4
	MOVOU 16(AX), X5
	MOVOU bigEndian<>(SB), X6
	MOVQ  msg_base+16(FP), SI
	MOVQ  msg_len+24(FP), CX
	SHRQ  $5, CX
	JZ    done

next:
	MOVOU     (SI), X1
	MOVOU     16(SI), X2
	PSHUFB    X6, X1
	PSHUFB    X6, X2
	PXOR      X1, X0
	MOVO      X2, X3
	PCLMULQDQ $0x00, X4, X0
	PCLMULQDQ $0x11, X4, X1
	PCLMULQDQ $0x00, X5, X2
	PCLMULQDQ $0x11, X5, X3
	PXOR      X2, X1
	PXOR      X3, X1
	PXOR      X1, X0
	REDUCE
	ADDQ      $32, SI
	DECQ      CX
	JNZ       next

done:
	MOVQ X0, ret+40(FP)
	RET
