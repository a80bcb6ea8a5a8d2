#include "go_asm.h"
#include "textflag.h"

// HALVES is the bit reorganisation of two cells: the low half of one, then the high half of the other.
#define HALVES(low, high, to) \
	MOVL low(SI), to  \
	SHLL $16, to      \
	MOVL high(SI), CX \
	SHRL $15, CX      \
	ORL  CX, to

// MIX is the linear transform with four rotations to the left, and then substitute.
#define MIX(a, b, c, d, from, to) \
	RORXL   $(32-a), from, AX     \
	RORXL   $(32-b), from, CX     \
	RORXL   $(32-c), from, to     \
	XORL    from, AX              \
	RORXL   $(32-d), from, from   \
	XORL    to, CX                \
	XORL    from, AX              \
	XORL    CX, AX                \
	MOVBLZX AL, CX                \
	MOVL    3072(R11)(CX*4), to   \
	MOVBLZX AH, CX                \
	ORL     2048(R11)(CX*4), to   \
	RORXL   $16, AX, CX           \
	SHRL    $24, AX               \
	MOVBLZX CL, CX                \
	MOVL    (R11)(AX*4), AX       \
	ORL     1024(R11)(CX*4), AX   \
	ORL     AX, to

// CLOCK is one clock, given where the cells are. The new cell takes the place of s0, so after
// sixteen the register is in order again. R8 and R9 are R1 and R2, DX is s15, and BX is W.
#define CLOCK(c0, c2, c4, c5, c7, c9, c10, c11, c13, c14) \
	HALVES(c11, c9, R12)          \
	HALVES(c7, c5, R13)           \
	ADDL    R8, R12               \
	XORL    R9, R13               \
	LEAL    (DX)(DX*1), BX        \
	MOVW    c14(SI), BX           \
	XORL    R8, BX                \
	ADDL    R9, BX                \
	RORXL   $16, R13, R10         \
	RORXL   $16, R12, R14         \
	SHLL    $16, R12              \
	SHLL    $16, R13              \
	MOVWLZX R10, R10              \
	MOVWLZX R14, R14              \
	ORL     R10, R12              \
	ORL     R14, R13              \
	MIX(2, 10, 18, 24, R12, R8)   \
	MIX(8, 14, 22, 30, R13, R9)   \
	HALVES(c2, c0, AX)            \
	XORL    BX, AX                \
	BSWAPL  AX                    \
	XORL    AX, c0(DI)            \
	MOVL    c10(SI), AX           \
	MOVL    c4(SI), CX            \
	LEAQ    (CX)(AX*2), AX        \
	MOVL    c13(SI), CX           \
	LEAQ    (CX)(AX*8), AX        \
	LEAQ    (DX)(AX*4), DX        \
	SHLQ    $15, DX               \
	MOVL    c0(SI), AX            \
	IMUL3Q  $257, AX, AX          \
	SHRL    $1, BX                \
	ANDL    R15, BX               \
	ADDQ    BX, AX                \
	ADDQ    AX, DX                \
	MOVQ    DX, AX                \
	SHRQ    $31, AX               \
	ANDL    $const_modulus, DX    \
	ADDL    AX, DX                \
	MOVL    DX, AX                \
	SHRL    $31, AX               \
	ANDL    $const_modulus, DX    \
	ADDL    AX, DX                \
	MOVL    DX, c0(SI)

// func clock16(state *generator, data *[64]byte, feedback uint32)
TEXT ·clock16(SB), NOSPLIT, $0-20
	MOVQ state+0(FP), SI
	MOVQ data+8(FP), DI
	LEAQ ·wordBox(SB), R11
	MOVL feedback+16(FP), R15
	MOVL generator_r1(SI), R8
	MOVL generator_r2(SI), R9
	MOVL 60(SI), DX
	CLOCK(0, 8, 16, 20, 28, 36, 40, 44, 52, 56)
	CLOCK(4, 12, 20, 24, 32, 40, 44, 48, 56, 60)
	CLOCK(8, 16, 24, 28, 36, 44, 48, 52, 60, 0)
	CLOCK(12, 20, 28, 32, 40, 48, 52, 56, 0, 4)
	CLOCK(16, 24, 32, 36, 44, 52, 56, 60, 4, 8)
	CLOCK(20, 28, 36, 40, 48, 56, 60, 0, 8, 12)
	CLOCK(24, 32, 40, 44, 52, 60, 0, 4, 12, 16)
	CLOCK(28, 36, 44, 48, 56, 0, 4, 8, 16, 20)
	CLOCK(32, 40, 48, 52, 60, 4, 8, 12, 20, 24)
	CLOCK(36, 44, 52, 56, 0, 8, 12, 16, 24, 28)
	CLOCK(40, 48, 56, 60, 4, 12, 16, 20, 28, 32)
	CLOCK(44, 52, 60, 0, 8, 16, 20, 24, 32, 36)
	CLOCK(48, 56, 0, 4, 12, 20, 24, 28, 36, 40)
	CLOCK(52, 60, 4, 8, 16, 24, 28, 32, 40, 44)
	CLOCK(56, 0, 8, 12, 20, 28, 32, 36, 44, 48)
	CLOCK(60, 4, 12, 16, 24, 32, 36, 40, 48, 52)
	MOVL R8, generator_r1(SI)
	MOVL R9, generator_r2(SI)
	RET

// The nibbles with their bits reversed, and the shuffle that gives the 64 bits from each of two words on.
DATA reversed<>+0(SB)/8, $0x0e060a020c040800
DATA reversed<>+8(SB)/8, $0x0f070b030d050901
GLOBL reversed<>(SB), RODATA, $16
DATA windows<>+0(SB)/8, $0x0001020304050607
DATA windows<>+8(SB)/8, $0x0405060708090a0b
GLOBL windows<>(SB), RODATA, $16

// func accumulate16(z *[68]byte, msg *[64]byte) uint32
TEXT ·accumulate16(SB), NOSPLIT, $0-20
	MOVQ   z+0(FP), SI
	MOVQ   msg+8(FP), DI
	MOVOU  reversed<>(SB), X5
	MOVOU  windows<>(SB), X6
	MOVL   $0x0f0f0f0f, AX
	MOVL   AX, X7
	PSHUFD $0, X7, X7
	PXOR   X0, X0
	XORL   CX, CX

next:
	MOVQ      (DI)(CX*1), X1
	MOVO      X1, X2
	PSRLW     $4, X2
	PAND      X7, X1
	PAND      X7, X2
	MOVO      X5, X3
	MOVO      X5, X4
	PSHUFB    X1, X3
	PSHUFB    X2, X4
	PSLLW     $4, X3
	POR       X4, X3
	PMOVZXDQ  X3, X3
	MOVQ      (SI)(CX*1), X1
	PINSRD    $2, 8(SI)(CX*1), X1
	PSHUFB    X6, X1
	MOVO      X1, X2
	PCLMULQDQ $0x00, X3, X1
	PCLMULQDQ $0x11, X3, X2
	PXOR      X1, X0
	PXOR      X2, X0
	ADDL      $8, CX
	CMPL      CX, $64
	JB        next
	PEXTRD    $1, X0, AX
	MOVL      AX, ret+16(FP)
	RET
