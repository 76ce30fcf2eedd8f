; The way back: runs at each reset, before the application, and starts the ISP loader if a programmer is there.
;
; The programmer holds RxD low. The routine answers with a short pulse on TxD after every round of ticks, and the
; programmer then lets go and sends a key of 32 characters. Each is one low pulse, shorter or longer than the high time
; after it, so the key needs no baud rate. Other traffic gets eight tries at the key, and so one chance in 500 million.
;
; It uses A, B, PSW and R1 to R7 of bank 0, and no stack. All its jumps are relative, so it runs at any address.
; lpc9isp fills in the bytes at the labels that end in _at. It recognises the routine by all the others, so whoever
; changes them has to keep recognising these too.

        .module way_back
        .area CODE (ABS)
        .org 0

P1M1 = 0x91
TXD_PIN = 0x90
RXD_PIN = 0x91
WAS_HIGH = 0xf0                 ; B.0
SIGN = 0xe7                     ; ACC.7

TRIES = 8
KEY_BITS = 32
KEY_SEED = 0xc5
KEY_TAPS = 0x1d

        anl     P1M1,#0xfd      ; the pull-up makes an open RxD read high
        mov     r2,#0           ; ticks left in this round
watch_ticks_at == . - 1
watch:  mov     r7,#0
watch_delay_at == . - 1
1$:     nop
        djnz    r7,1$
        jnb     RXD_PIN,listen
        djnz    r2,watch

run:    setb    TXD_PIN
        orl     P1M1,#0x03
        ljmp    0
application_at == . - 2

listen: anl     P1M1,#0xfe
        mov     r3,#0           ; rounds left
rounds_at == . - 1
        mov     r1,#TRIES
restart:
        mov     r4,#KEY_SEED
        mov     r5,#KEY_BITS
pulse:  mov     r6,#1           ; ticks low, less ticks high; the edge itself takes about one
        clr     WAS_HIGH

tick:   mov     r7,#0
tick_delay_at == . - 1
2$:     nop
        djnz    r7,2$
        cjne    r2,#0,3$        ; TxD is low for the last ticks of a round
answer_from_at == . - 2
3$:     cpl     c
        mov     TXD_PIN,c
        djnz    r2,sample
        mov     r2,#0
round_ticks_at == . - 1
        djnz    r3,sample
        sjmp    run

sample: jnb     RXD_PIN,low
        setb    WAS_HIGH
        dec     r6
        sjmp    tick
low:    jb      WAS_HIGH,edge
        inc     r6
        sjmp    tick

edge:   mov     a,r4            ; a set bit 7 stands for a short pulse, in both
        xrl     a,r6
        jnb     SIGN,match
        cjne    r5,#KEY_BITS,miss
        sjmp    pulse           ; the key has not begun
miss:   djnz    r1,restart
        sjmp    run

match:  mov     a,r4
        add     a,r4
        jnc     4$
        xrl     a,#KEY_TAPS
4$:     mov     r4,a
        djnz    r5,pulse

        setb    TXD_PIN
        orl     P1M1,#0x03
        mov     psw,#0          ; the loader takes F0 for an error
        jnb     RXD_PIN,.       ; it times the next low pulse
        ljmp    0
loader_at == . - 2
