#include "textflag.h"

// ROUND makes the next round key from the one in X0 (FIPS 197 5.2).
#define ROUND(constant, at) \
	AESKEYGENASSIST constant, X0, X1 \
	PSHUFD          $0xff, X1, X1    \
	MOVO            X0, X2           \
	PSLLO           $4, X2           \
	PXOR            X2, X0           \
	MOVO            X0, X2           \
	PSLLO           $8, X2           \
	PXOR            X2, X0           \
	PXOR            X1, X0           \
	MOVOU           X0, at(DI)

// func expand(s *Schedule, key *[16]byte)
TEXT ·expand(SB), NOSPLIT, $0-16
	MOVQ  s+0(FP), DI
	MOVQ  key+8(FP), AX
	MOVOU (AX), X0
	MOVOU X0, (DI)
	ROUND($0x01, 16)
	ROUND($0x02, 32)
	ROUND($0x04, 48)
	ROUND($0x08, 64)
	ROUND($0x10, 80)
	ROUND($0x20, 96)
	ROUND($0x40, 112)
	ROUND($0x80, 128)
	ROUND($0x1b, 144)
	ROUND($0x36, 160)
	RET

// func chain(s *Schedule, x *[16]byte, blocks []byte)
TEXT ·chain(SB), NOSPLIT, $0-40
	MOVQ  s+0(FP), AX
	MOVQ  x+8(FP), DI
	MOVQ  blocks_base+16(FP), SI
	MOVQ  blocks_len+24(FP), CX
	SHRQ  $4, CX
	JZ    done
	MOVOU (DI), X0
	MOVOU 0(AX), X2
	MOVOU 16(AX), X3
	MOVOU 32(AX), X4
	MOVOU 48(AX), X5
	MOVOU 64(AX), X6
	MOVOU 80(AX), X7
	MOVOU 96(AX), X8
	MOVOU 112(AX), X9
	MOVOU 128(AX), X10
	MOVOU 144(AX), X11
	MOVOU 160(AX), X12

next:
	MOVOU      (SI), X1
	PXOR       X2, X1
	PXOR       X1, X0
	AESENC     X3, X0
	AESENC     X4, X0
	AESENC     X5, X0
	AESENC     X6, X0
	AESENC     X7, X0
	AESENC     X8, X0
	AESENC     X9, X0
	AESENC     X10, X0
	AESENC     X11, X0
	AESENCLAST X12, X0
	ADDQ       $16, SI
	DECQ       CX
	JNZ        next
	MOVOU      X0, (DI)

done:
	RET

#define COUNTER(x) \
	MOVQ   BX, R8     \
	BSWAPQ R8         \
	MOVQ   DX, x      \
	PINSRQ $1, R8, x  \
	INCQ   BX

#define EACH(instruction, at) \
	MOVOU       at(AX), X8 \
	instruction X8, X0 \
	instruction X8, X1 \
	instruction X8, X2 \
	instruction X8, X3 \
	instruction X8, X4 \
	instruction X8, X5 \
	instruction X8, X6 \
	instruction X8, X7

#define APPLY(x, at) \
	MOVOU at(SI), X8 \
	PXOR  X8, x      \
	MOVOU x, at(SI)

// func count(s *Schedule, prefix, first uint64, data []byte)
TEXT ·count(SB), NOSPLIT, $0-48
	MOVQ   s+0(FP), AX
	MOVQ   prefix+8(FP), DX
	BSWAPQ DX
	MOVQ   first+16(FP), BX
	MOVQ   data_base+24(FP), SI
	MOVQ   data_len+32(FP), CX
	SHRQ   $7, CX
	JZ     done

next:
	COUNTER(X0)
	COUNTER(X1)
	COUNTER(X2)
	COUNTER(X3)
	COUNTER(X4)
	COUNTER(X5)
	COUNTER(X6)
	COUNTER(X7)
	EACH(PXOR, 0)
	EACH(AESENC, 16)
	EACH(AESENC, 32)
	EACH(AESENC, 48)
	EACH(AESENC, 64)
	EACH(AESENC, 80)
	EACH(AESENC, 96)
	EACH(AESENC, 112)
	EACH(AESENC, 128)
	EACH(AESENC, 144)
	EACH(AESENCLAST, 160)
	APPLY(X0, 0)
	APPLY(X1, 16)
	APPLY(X2, 32)
	APPLY(X3, 48)
	APPLY(X4, 64)
	APPLY(X5, 80)
	APPLY(X6, 96)
	APPLY(X7, 112)
	ADDQ $128, SI
	DECQ CX
	JNZ  next

done:
	RET
